"""Runs a peer in a process of its own, with every core. Its time leaves out starting up, reading and writing."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...engine.core.arrays import Floats
from .surveys import NUGGET, RANGE_PARAMETER, sills

PACKAGES = ("pykrige", "gstools", "gpboost")
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "soil-monitor" / "peers"
NOT_INHERITED = ("PYTHONPATH", "PYTHONHOME", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS")


class PeerMissing(Exception):
    pass


@dataclass(frozen=True, eq=False)
class Answer:
    """`setup` is the part of `seconds` that doesn't grow with the cells."""

    values: Floats
    seconds: float
    setup: float

    def seconds_for(self, cells: int) -> float:
        return self.setup + (self.seconds - self.setup) * cells / len(self.values)


def ask(
    task: str,
    folder: Path,
    cells: Floats | None = None,
    matrix: Floats | None = None,
    range_parameter: float = RANGE_PARAMETER,
    nugget: float = NUGGET,
) -> Answer:
    """The peer reads samples.csv in the folder. `matrix` holds the partial sills, by default the true ones."""
    if cells is not None:
        np.savetxt(folder / "cells.csv", cells, delimiter=",", header="x,y", comments="")
    np.savetxt(folder / "sills.csv", sills(2) if matrix is None else matrix, delimiter=",")
    in_r = task.split("_")[0] in ("gstat", "nlme")
    script = Path(__file__).with_name("in_r.R" if in_r else "in_python.py")
    command = [
        *(_rscript() if in_r else python_with(dict(zip(PACKAGES, PACKAGES)), CACHE.name)),
        str(script),
        task,
        str(range_parameter),
        str(nugget),
    ]
    done = subprocess.run(command, cwd=folder, env=environment(), capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{task} failed:\n{done.stderr}")
    return Answer(np.loadtxt(folder / "answer.txt", ndmin=2), *np.loadtxt(folder / "seconds.txt"))


def linear_algebra_of_r() -> str:
    """With the reference BLAS in place of OpenBLAS, the R peers take up to three times as long."""
    command = [*_rscript(), "-e", 'cat(extSoftVersion()["BLAS"])']
    return subprocess.run(command, env=environment(), capture_output=True, text=True).stdout


def environment(threads: int | None = None) -> dict[str, str]:
    """Gives a peer's variables. Without a number of `threads`, it may use every core."""
    own = {name: value for name, value in os.environ.items() if name not in NOT_INHERITED}
    return {**own, "OPENBLAS_NUM_THREADS": str(threads)} if threads else own


def _succeeds(*command: str) -> bool:
    return not subprocess.run(command, env=environment(), capture_output=True).returncode


def _rscript() -> list[str]:
    if not (shutil.which("Rscript") and _succeeds("Rscript", "-e", "library(gstat); library(nlme)")):
        raise PeerMissing("it needs Rscript with gstat and nlme (Debian: r-cran-gstat, r-cran-nlme)")
    return ["Rscript"]


def python_with(packages: Mapping[str, str], name: str) -> list[str]:
    """Gives the command of a virtual environment of this name. `packages` maps modules to what installs them."""
    folder = CACHE.with_name(name)
    python = str(folder / "bin" / "python")
    ready = Path(python).exists() and _succeeds(python, "-I", "-c", f"import {', '.join(packages)}")
    create = [sys.executable, "-m", "venv", "--clear", str(folder)]
    install = [python, "-m", "pip", "install", *packages.values()]
    if not (ready or (_succeeds(*create) and _succeeds(*install))):
        raise PeerMissing(f"{', '.join(packages.values())} could not be installed in {folder}")
    return [python, "-I"]
