"""How often the interval of a trend in per cent holds the truth, on a simulated exponential decay.

The logarithm is a field that stays, a weaker one that is new in each survey, and noise. Each survey's field is scaled
so that the area's true mean falls by exactly 12 % a year. Two thirds of the sites are revisited.
"""

from __future__ import annotations

import numpy as np

from .. import engine
from .simulated import LOGARITHM, MEMBERS, arguments

PER_CENT, SITES, REVISITED, SIDE = -12.0, 30, 20, 16
YEARS = np.array([2000, 2004, 2008, 2014, 2020])
AREA = engine.StudyArea(engine.Grid(0, 1000, 1000 / SIDE, 1000 / SIDE, SIDE, SIDE))
RANGE, STAYING, NEW, NUGGET = 250.0, 0.3, 0.05, 0.1


def decay(seed: int) -> engine.Samples:
    random = np.random.default_rng(seed)
    cells = AREA.grid.centres()
    root = np.linalg.cholesky(np.exp(-np.hypot(*(cells[:, None] - cells).transpose(2, 0, 1)) / RANGE))
    fields = root @ random.standard_normal((len(cells), 1 + len(YEARS)))
    soil = np.exp(np.sqrt(STAYING) * fields[:, :1] + np.sqrt(NEW) * fields[:, 1:])
    soil *= 100 * (1 + PER_CENT / 100) ** (YEARS - YEARS[0]) / soil.mean(axis=0)
    order = random.permutation(len(cells))
    others = (random.choice(order[REVISITED:], SITES - REVISITED, replace=False) for _ in YEARS)
    sites = np.concatenate([[*order[:REVISITED], *new] for new in others])
    survey = np.repeat(np.arange(len(YEARS)), SITES)
    values = soil[sites, survey] * np.exp(np.sqrt(NUGGET) * random.standard_normal(len(sites)))
    return engine.Samples.from_arrays(cells[sites], values, YEARS[survey])


def outcome(seed: int, options: engine.FitOptions | None) -> list[float]:
    history = engine.area_history(engine.fit(decay(seed), options, seed=seed), AREA, seed=seed)
    rate = history.percent_rate
    if rate is None:
        return [0, 0, bool(history.out_of_line), np.nan]
    return [rate.low <= PER_CENT <= rate.high, history.in_percent, bool(history.out_of_line), rate.high - rate.low]


def main() -> None:
    options = {"exact": LOGARITHM, "members": MEMBERS}
    parts, seeds = arguments(__doc__, ["exact", "members", "automatic"], 100)
    print("Model | Interval held | Given in per cent | A survey out of line | Width, % a year")
    for part in parts:
        held, in_percent, odd, width = np.nanmean([outcome(seed, options.get(part)) for seed in seeds], axis=0)
        error = np.sqrt(0.95 * 0.05 / len(seeds))
        print(f"{part} | {held:.1%} ± {error:.1%} | {in_percent:.0%} | {odd:.0%} | {width:.2f}")


if __name__ == "__main__":
    main()
