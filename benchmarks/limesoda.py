"""Cross-validates the maps of LimeSoDa's fields, beside ordinary kriging, release 0.2.0 and a random forest.

The five folds are the publisher's ten, joined in pairs. The peers run in processes of their own, and their predictions
are kept in the cache, since they never change.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from .. import engine
from ..engine.core.arrays import Floats, Integers
from .comparison.others import CACHE, environment, python_with

FIELDS = ("BB.72", "G.150", "MG.112", "MGS.101", "NSW.52", "SC.50")
SPECTRA = "SC.93"
RELEASE = "2259d2d"
FOLDS = 5
NOISE = 100


@dataclass(frozen=True, eq=False)
class Task:
    name: str
    xy: Floats
    values: Floats
    covariates: Floats
    fold: Integers

    def with_noise(self, smooth: bool) -> Task:
        """Adds covariates of noise: white, or with a range of an eighth of the field."""
        noise = np.random.default_rng(len(self.values)).standard_normal((len(self.values), NOISE))
        distances = cdist(self.xy, self.xy)
        if smooth:
            noise = np.linalg.cholesky(np.exp(-8 * distances / distances.max()) + 1e-9 * np.eye(len(noise))) @ noise
        return replace(self, covariates=np.hstack([self.covariates, noise]))

    def rmse(self, predicted: Floats) -> float:
        return float(np.sqrt(np.mean((predicted - self.values) ** 2)))


def tasks(folder: Path, fields: list[str]) -> Iterator[Task]:
    for field in fields:
        table = np.loadtxt(folder / f"{field}.csv", delimiter=",", skiprows=1)
        for column, target in enumerate(("carbon", "pH", "clay"), 3):
            yield Task(
                f"{field} {target}", table[:, :2], table[:, column], table[:, 6:], table[:, 2].astype(int) % FOLDS
            )


def held_out(task: Task, options: engine.FitOptions | None = None) -> Floats:
    """Predicts each fold from the others, and gives rows of means and of their lower and upper 95 % limits."""
    columns = (
        {}
        if options and not options.automatic
        else {str(number): column for number, column in enumerate(task.covariates.T)}
    )
    places = engine.Places(task.xy, columns)
    found = np.empty((3, len(task.values)))
    for test in (task.fold == fold for fold in range(FOLDS)):
        model = engine.fit(engine.Samples.from_arrays(places.take(~test), task.values[~test]), options)
        found[:, test] = [
            *engine.predict(model, places.take(test), ["status", "status_low", "status_high"]).values.values()
        ]
    return found


def of_peer(peer: str, task: Task) -> Floats:
    """Gives the held-out predictions of the "forest" or of the "release"."""
    file = CACHE.with_name("limesoda") / f"{peer} {task.name}.txt"
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            np.savetxt(Path(folder, "task.txt"), np.column_stack([task.fold, task.values, task.xy, task.covariates]))
            command = python_with({"sklearn": "scikit-learn"}, "forest") if peer == "forest" else _release(Path(folder))
            script = Path(__file__).parent / "comparison" / "held_out.py"
            subprocess.run([*command, script, peer, file], cwd=folder, env=environment(threads=1), check=True)
    return np.loadtxt(file)


def _release(folder: Path) -> list[str]:
    """Unpacks the release from the project's history."""
    archive = folder / "release.tar"
    subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=Path(__file__).resolve().parents[1], check=True)
    with tarfile.open(archive) as files:
        files.extractall(folder / "soil_monitor", filter="data")
    return [sys.executable]


def compared(task: Task) -> list[float]:
    """Gives our RMSE, the release's and the forest's, over ordinary kriging's, and our intervals' coverage."""
    ordinary = task.rmse(held_out(task, engine.FitOptions())[0])
    means, low, high = held_out(task)
    others = [
        of_peer(peer, task) if SPECTRA not in task.name or peer == "forest" else np.nan
        for peer in ("release", "forest")
    ]
    ratios = [task.rmse(each) / ordinary for each in (means, *others)]
    return [*ratios, float(np.mean((low <= task.values) & (task.values <= high)))]


def with_noise(task: Task) -> list[float]:
    """Gives our RMSE with white and with smooth noise among the covariates, over that without. It has 4 members."""
    quick = engine.FitOptions(engine.TransformChoice.FROM_SKEW, automatic=True, members=4)
    plain, *noisy = (
        task.rmse(held_out(each, quick)[0]) for each in (task, task.with_noise(False), task.with_noise(True))
    )
    return [each / plain for each in noisy]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds limesoda/")
    parser.add_argument("--fields", nargs="+", default=list(FIELDS), choices=[*FIELDS, SPECTRA])
    parser.add_argument("--noise", action="store_true", help="measure what 100 covariates of noise cost instead")
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    chosen = list(tasks(given.data / "limesoda", given.fields))
    print(f"{'':16}", *(("  white", " smooth") if given.noise else ("   ours", "  0.2.0", " forest", "  cover")))
    rows = []
    with ProcessPoolExecutor(given.jobs) as pool:
        for task, row in zip(chosen, pool.map(with_noise if given.noise else compared, chosen)):
            rows.append(row)
            print(f"{task.name:16}", *(f"{value:7.3f}" for value in row), flush=True)
    for name, summary in (("mean", np.mean), ("largest", np.max), ("smallest", np.min)):
        print(f"{name:16}", *(f"{value:7.3f}" for value in summary(rows, axis=0)))


if __name__ == "__main__":
    main()
