"""What does a helper gain? 30 of a paddock's hand samples predict the rest, with and without its yield monitor."""

from __future__ import annotations

import argparse
import csv
from pathlib import Path

import numpy as np

from .. import engine
from ..engine.core.arrays import Floats

FITTED = 30


def columns(file: Path, *names: str) -> Floats:
    with file.open(encoding="latin-1", newline="") as rows:
        return np.array([[row[name] for name in names] for row in csv.DictReader(rows)], dtype=float)


def scores(samples: engine.Samples, test: Floats) -> tuple[float, float]:
    """Gives the RMSE at the test's rows of x, y and value, and the share of them that the 95 % intervals hold."""
    found = engine.predict(engine.fit(samples), test[:, :2], ["status", "status_low", "status_high"]).values
    held = (found["status_low"] <= test[:, 2]) & (test[:, 2] <= found["status_high"])
    return float(np.sqrt(np.mean((found["status"] - test[:, 2]) ** 2))), float(held.mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds paddock/")
    parser.add_argument("--draws", type=int, default=8)
    given = parser.parse_args()
    hand = columns(given.data / "paddock" / "samples.csv", "Easting", "Northing", "Hand_Sample")
    monitor = columns(given.data / "paddock" / "yield.csv", "Easting", "Northing", "Yld Mass(Dry)(tonne/ha)")
    print("RMSE with the yield monitor and with noise, over that without; held without, and with the monitor")
    rows = []
    for draw in range(given.draws):
        random = np.random.default_rng(draw)
        fitted, test = np.split(random.permutation(hand), [FITTED])
        samples = engine.Samples.from_arrays(fitted[:, :2], fitted[:, 2])
        readings = monitor[:, 2], random.standard_normal(len(monitor))
        helpers = ({"helper": engine.Samples.from_arrays(monitor[:, :2], each)} for each in readings)
        plain, helped, noisy = (
            scores(each, test) for each in (samples, *(engine.with_helpers(samples, h) for h in helpers))
        )
        rows.append([helped[0] / plain[0], noisy[0] / plain[0], plain[1], helped[1]])
        print(f"{draw:8}", *(f"{value:6.3f}" for value in rows[-1]), flush=True)
    for name, summary in (("mean", np.mean), ("largest", np.max), ("smallest", np.min)):
        print(f"{name:8}", *(f"{value:6.3f}" for value in summary(rows, axis=0)))


if __name__ == "__main__":
    main()
