"""Every tab of the dock gets a bench, and shares the current samples and the current model with the others."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from .....engine.core.arrays import Integers
from .....engine.core.findings import Finding
from .....engine.core.progress import SILENT, Progress
from .....engine.data.samples import Samples
from .....engine.model.model import Model
from .....engine.model.options import FitOptions
from .....engine.model.provenance import Provenance
from .....engine.prediction.posterior import Posterior
from .....engine.space.area import CovariateRasters
from .....gis.context import Context
from .....gis.samples.covariates import model_covariates
from .runner import Runner
from .runs import Runs, Step


@dataclass(frozen=True, eq=False)
class CurrentSamples:
    """Holds the layer's samples, as an algorithm reads them from `parameters`. `ids` has each one's feature id."""

    layer_id: str
    parameters: dict[str, Any]
    samples: Samples
    options: FitOptions
    provenance: Provenance
    ids: Integers
    findings: tuple[Finding, ...] = ()
    left_out: frozenset[int] = frozenset()  # Feature ids, which `samples` lacks.

    def observations(self, ids: Any) -> Integers:
        return np.flatnonzero(np.isin(self.ids, np.fromiter(ids, dtype=np.int64)))


@dataclass(frozen=True, eq=False)
class CurrentModel:
    """Holds the model that the tabs ask. `source` is its file, or the step that writes it, to give `Runs` as MODEL."""

    name: str
    posterior: Posterior
    source: str | Step
    transforms: QgsCoordinateTransformContext = field(default_factory=lambda: QgsProject.instance().transformContext())

    @property
    def model(self) -> Model:
        return self.posterior.model

    @cached_property
    def crs(self) -> QgsCoordinateReferenceSystem:
        """Returns the CRS of the model's coordinates, which is invalid where it has none."""
        return QgsCoordinateReferenceSystem.fromWkt(self.model.provenance.crs)

    def context(self, progress: Progress = SILENT) -> Context:
        return Context(progress=progress, transforms=self.transforms)

    def covariates(self, progress: Progress = SILENT) -> CovariateRasters:
        """Opens the model's rasters. Call it in the task that reads them: an open raster serves one thread."""
        return model_covariates(self.context(progress), self.model, {})


def lasting_posterior(model: Model, progress: Progress) -> Posterior:
    """Makes a posterior. That can be cancelled, but its solvers stay usable whatever becomes of the task later."""
    making = [progress]
    posterior = Posterior.of(model, Progress(cancelled=lambda: any(each.cancelled() for each in making)))
    making.clear()
    return posterior


class State(QObject):
    """Holds the current samples and model, or None. Both are immutable, so a task may keep those that it began with."""

    samples_changed = pyqtSignal()
    model_changed = pyqtSignal()
    suspicion_accepted = pyqtSignal(str)  # The user has checked the suspicion with this code.
    cleared = pyqtSignal()  # The project was closed: forget everything, and take it off the canvas.

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.samples: CurrentSamples | None = None
        self.model: CurrentModel | None = None

    def set_samples(self, samples: CurrentSamples | None) -> None:
        if samples is not self.samples:
            self.samples = samples
            self.samples_changed.emit()

    def set_model(self, model: CurrentModel | None) -> None:
        if model is not self.model:
            self.model = model
            self.model_changed.emit()

    def clear(self) -> None:
        self.set_model(None)
        self.set_samples(None)
        self.cleared.emit()


class Borrowed(Protocol):
    """Offers the algorithms' own steps, which `plugin.py` hands in since the interface may not import them."""

    def required_libraries(self) -> AbstractContextManager[None]: ...

    def survey_reader(self, parameters: dict[str, Any], context: Any, only: str = "") -> Callable[[Progress], Any]: ...


class Bench(QObject):
    """Holds what the tabs share. Give `cleanup`, which closes as the plugin unloads, all that a tab puts outside."""

    def __init__(self, iface: Any, borrowed: Borrowed, parent: QObject) -> None:
        super().__init__(parent)
        self.iface = iface
        self.canvas = iface.mapCanvas()
        self.borrowed = borrowed
        self.state = State(self)
        self.runner = Runner(self)
        self.runs = Runs(self.runner)
        self.cleanup = ExitStack()
        self.listen(QgsProject.instance().cleared, self._project_closed)

    def listen(self, signal: Any, slot: Callable[..., None]) -> None:
        """Connects a signal of something that outlives the plugin, such as the project or the canvas."""

        def disconnect() -> None:
            with suppress(TypeError, RuntimeError):  # Its owner has gone first.
                signal.disconnect(slot)

        signal.connect(slot)
        self.cleanup.callback(disconnect)

    def show_error(self, channel: str, message: str) -> None:
        """Shows a message in the panel, until the channel's next request or an empty message."""
        self.runner.error.emit(channel, message)

    def close(self) -> None:
        self.runner.close()
        self.runs.close()
        self.cleanup.close()

    def _project_closed(self) -> None:
        self.runner.cancel_all()
        self.state.clear()


class Tab(QWidget):
    """A subclass sets `title`, builds itself in `__init__`, and is listed in `dock.py`. It scrolls where it must."""

    title: str

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self.bench = bench
        self.is_active = False

    def take_up(self, settings: dict[str, Any]) -> None:
        """Sets the tab's controls as a run had its parameters. A layer is given by its id."""

    def set_active(self, active: bool) -> None:
        """Tells the tab that it has come to the front of the open dock, or left. Only there should it use the map."""
        self.is_active = active
