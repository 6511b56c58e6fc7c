"""Measures each site's own trend: its false discovery rate, its intervals, and the time for 10,000 sites.

scripts/python -m soil_monitor.benchmarks.site_trends
"""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np

from .. import engine
from .headless import scratch_qgis, timed

NETWORKS, SITES, VISITS = 300, 50, 12


def network(seed: int, falling: int, censored: bool) -> tuple[float, float, float]:
    """Gives one simulated network's share of false discoveries, share of falls found, and intervals that held."""
    random = np.random.default_rng(seed)
    times = np.sort(random.uniform(2000, 2012, (SITES, VISITS)), axis=1)
    slopes = np.where(np.arange(SITES) < falling, -0.15, 0.0)
    values = np.exp(slopes[:, None] * (times - 2000) + 0.4 * random.standard_t(5, times.shape))
    limits = np.where(times < 2006, 0.7, 0.2) * censored
    names = np.repeat(np.arange(SITES), VISITS)
    sides = -1 * (values < limits)
    sites = engine.site_trends(names, times.ravel(), np.maximum(values, limits).ravel(), sides.ravel()).sites
    clear = np.array([site.verdict in (engine.Verdict.ROSE, engine.Verdict.FELL) for site in sites])
    truths = 100 * np.expm1(slopes)
    held = [site.percent.low <= truth <= site.percent.high for site, truth in zip(sites, truths) if site.percent.known]
    return clear[falling:].sum() / max(clear.sum(), 1), clear[:falling].sum() / max(falling, 1), float(np.mean(held))


def seconds_for_a_large_network(folder: Path, sites: int = 10_000, visits: int = 20) -> float:
    """Runs the algorithm, with its report, on a simulated network whose sites have dates of their own."""
    random = np.random.default_rng(1)
    xy = random.uniform(0, 100_000, (sites, 2)) + np.array([450_000, 5_700_000])
    days = np.datetime64("2000-01-01") + random.integers(0, 7000, (sites, visits))
    values = np.exp(random.normal(size=(sites, visits))).round(2)
    rows = (
        f"{x:.1f},{y:.1f},{day},{value if value >= 0.3 else '<0.3'}\n"
        for (x, y), own_days, own_values in zip(xy, days, values)
        for day, value in zip(own_days, own_values)
    )
    (folder / "wells.csv").write_text("x,y,date,value\n" + "".join(rows))
    layer = str(folder / "wells.gpkg")
    timed("importsamples", FILE=str(folder / "wells.csv"), CRS="EPSG:32631", OUTPUT=layer)
    outputs = {"OUTPUT": str(folder / "trends.gpkg"), "REPORT": str(folder / "trends.html")}
    start = time.process_time()
    timed("sitetrends", INPUT=layer, VALUE="value", SURVEY="date", **outputs)
    return time.process_time() - start


def main() -> None:
    print("Falling sites | Non-detects | False discovery rate | Falls found | Intervals held")
    for falling, censored in ((0, False), (10, False), (0, True), (10, True)):
        false, found, held = np.array([network(seed, falling, censored) for seed in range(NETWORKS)]).T
        error = false.std() / np.sqrt(NETWORKS)
        print(f"{falling} | {censored} | {false.mean():.1%} ± {error:.1%} | {found.mean():.0%} | {held.mean():.1%}")
    with scratch_qgis() as folder:
        print(f"10,000 sites of 20 visits: {seconds_for_a_large_network(folder):.0f} s of processor time")


if __name__ == "__main__":
    main()
