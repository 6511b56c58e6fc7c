"""How much does the seed sway the automatic model's standard error of change? On real and simulated surveys."""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from .. import engine
from . import soils
from .real import reading


def errors(samples: engine.Samples, seed: int) -> list[float]:
    """Gives the mean standard error of change in the data's units: of the local mean, and of a single sample."""
    model = engine.fit(samples, seed=seed)
    between = samples.xy[cKDTree(samples.xy).query(samples.xy, k=6)[1]].mean(axis=1)
    pairs = [engine.Pair.of(model, model.labels[0], support=support) for support in reversed(engine.SpatialSupport)]
    return [
        float(engine.predict(model, between, ["change_error"], pair).values["change_error"].mean()) for pair in pairs
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds everglades/ and northsea/")
    parser.add_argument("--only", nargs="+", help="the names of some of the sets")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--jobs", type=int, help="how many processes; by default one for each core")
    given = parser.parse_args()
    example = engine.simulated_example().samples
    sets = {"example": engine.Samples.from_arrays(example.xy, example.values, example.survey)}
    sets.update({kind: soils.make(kind, "three surveys", 1).samples for kind in ("spills", "trace")})
    with reading(given.data) as reader:
        real = {
            "everglades": reader.samples(
                "everglades", VALUE="tp", SURVEY="survey", SURVEYS="2005, 2014", CRS="EPSG:4269"
            ),
            "northsea": reader.samples("northsea", VALUE="PCB138", SURVEY="year", SURVEYS="1986, 1996"),
        }
    sets.update({name: engine.Samples.from_arrays(own.xy, own.values, own.survey) for name, own in real.items()})
    print("Standard deviation over the seeds, as a share of the mean: local mean, single sample")
    with ProcessPoolExecutor(given.jobs) as pool:
        for name in given.only or sets:
            found = np.array(list(pool.map(partial(errors, sets[name]), range(1, given.seeds + 1))))
            print(
                f"{name:12}", *(f"{share:6.1%}" for share in found.std(axis=0, ddof=1) / found.mean(axis=0)), flush=True
            )


if __name__ == "__main__":
    main()
