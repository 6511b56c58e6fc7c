"""Cross-validates a peer on task.txt, in a Python of its own. The columns are fold, value, x, y and the covariates."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np


def forest(training: Any, values: Any, test: Any) -> Any:
    """Predicts by a random forest with coordinates, with the usual settings for regression."""
    from sklearn.ensemble import RandomForestRegressor

    return RandomForestRegressor(300, max_features=1 / 3, random_state=1).fit(training, values).predict(test)


def release(training: Any, values: Any, test: Any) -> Any:
    """Predicts by the automatic model of the release that was unpacked in the working folder."""
    sys.path.insert(0, ".")
    from soil_monitor import engine

    def places(table: Any) -> Any:
        return engine.Places(table[:, :2], {str(number): column for number, column in enumerate(table[:, 2:].T)})

    options = engine.FitOptions(transform=engine.TransformChoice.FROM_SKEW, automatic=True)
    model = engine.fit(engine.Samples.from_arrays(places(training), values), options)
    return engine.predict(model, places(test), ["status"]).values["status"]


def main() -> None:
    peer = {"forest": forest, "release": release}[sys.argv[1]]
    table = np.loadtxt("task.txt")
    predicted = np.empty(len(table))
    for test in (table[:, 0] == fold for fold in np.unique(table[:, 0])):
        predicted[test] = peer(table[~test, 2:], table[~test, 1], table[test, 2:])
    np.savetxt(sys.argv[2], predicted)


if __name__ == "__main__":
    main()
