"""PyKrige, GSTools and GPBoost on the files in the working folder. It runs in the peers' own environment.

Arguments: the task, the range parameter and the nugget. A predictor gives the predictions and their variances.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

Predictor = Callable[[Any], Any]
CELLS_AT_ONCE = 5000


def with_pykrige(xy: Any, z: Any, distance: float, nugget: float, sill: float) -> Predictor:
    from pykrige.ok import OrdinaryKriging

    def predict(cells: Any) -> Any:
        parameters = {"psill": sill, "range": 3 * distance, "nugget": nugget}
        return OrdinaryKriging(*xy.T, z, "exponential", parameters).execute("points", *cells.T)

    return predict


def with_gstools(xy: Any, z: Any, distance: float, nugget: float, sill: float) -> Predictor:
    import gstools

    model = gstools.Exponential(dim=2, var=sill, len_scale=distance, nugget=nugget)
    return lambda cells: gstools.krige.Ordinary(model, xy.T, z, exact=True)(cells.T, chunk_size=CELLS_AT_ONCE)


def _gpboost_model(xy: Any) -> Any:
    import gpboost

    return gpboost.GPModel(gp_coords=xy, cov_function="exponential", gp_approx="vecchia", num_neighbors=30)


def with_gpboost(xy: Any, z: Any, distance: float, nugget: float, sill: float) -> Predictor:
    """It can't estimate a mean under given parameters, so it gets the samples' average as a known one."""

    def predict(cells: Any) -> Any:
        parameters = np.array([nugget, sill, distance])
        found = _gpboost_model(xy).predict(y=z - z.mean(), gp_coords_pred=cells, cov_pars=parameters, predict_var=True)
        return found["mu"] + z.mean(), found["var"]

    return predict


def gpboost_fit(xy: Any, z: Any) -> Any:
    """The nugget, the partial sill and the range parameter, by ML."""
    model = _gpboost_model(xy)
    model.fit(y=z, X=np.ones((len(z), 1)))
    return np.asarray(model.get_cov_pars()).reshape(-1, 3)[:1]


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(*arguments), time.perf_counter() - start


def main(task: str, distance: float, nugget: float) -> None:
    samples = np.loadtxt("samples.csv", delimiter=",", skiprows=1)
    xy, z = samples[:, :2].copy(), samples[:, 2].copy()
    if task == "gpboost_fit":
        _gpboost_model(xy[:100])
        (answer, seconds), setup = timed(gpboost_fit, xy, z), 0.0
    else:
        cells, sill = np.loadtxt("cells.csv", delimiter=",", skiprows=1), np.loadtxt("sills.csv", delimiter=",")[0, 0]
        peer = {"pykrige": with_pykrige, "gstools": with_gstools, "gpboost": with_gpboost}[task]
        predict = peer(xy, z, distance, nugget, sill)
        predict(cells[:2])
        setup, (found, seconds) = timed(predict, cells[:2])[1], timed(predict, cells)
        answer = np.column_stack(found)
    np.savetxt("answer.txt", answer)
    np.savetxt("seconds.txt", [seconds, setup])


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), float(sys.argv[3]))
