"""A `Run` is one run of an algorithm: its parameters' values, its log and its outputs."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from qgis import core, utils

from ...engine.core.errors import SoilMonitorError
from ...engine.core.findings import Finding, Level, Log, Words, codes, finding, grade
from ...engine.core.progress import Progress
from ...engine.parallel import Workers
from ...gis.compat import field_names
from ...gis.context import Context
from ...gis.rasters.sources import RasterInput
from ...gis.vectors.features import FeatureInput
from ...ui.desktop.answer.outcome import Outcome
from ...ui.desktop.dialogs.labels import parameter_labels
from ...ui.desktop.dialogs.memory import plain_settings
from ...ui.desktop.signals import signals
from ...ui.desktop.threads import on_main_thread
from ...ui.reports.names.inputs import Given
from ...ui.reports.names.suspects import suspects_finding
from . import settings
from .bar import Bar
from .given import input_rows, made_by
from .inputs import ExtentInput, Inputs, PointInput
from .labels import for_the_reader, with_labels
from .loading import Look, Style, model_name
from .outputs import Outputs
from .values import READERS, evaluated, is_given, plain, wanted

_READ = core.QgsProcessingParameters


@finding(Level.REFUSAL)
def parameter_unreadable(parameter: str, value: str, wanted: str) -> Words:
    """A number, a choice or a flag was given as something else, such as “550,5” or “550 mg/kg”."""
    return f"{parameter} is “{value}”, which cannot be used.", f"Give {wanted}."


class Run:
    """A parameter that the algorithm doesn't declare reads as not given, so a group can be declared in part."""

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any, inputs: Inputs) -> None:
        self.algorithm = algorithm
        self.parameters = _readable(algorithm, parameters, context)
        self.context = context
        self.feedback = feedback
        self.inputs = inputs
        bar = Bar(feedback)
        self.progress = Progress(bar.report, bar.cancelled)
        # No part refers back to the run: in a cycle, QGIS's context would keep the inputs open, and locked on Windows.
        own_words = self.own_words = self._chosen_words()
        """The user's names that could be mistaken for a parameter's in a message, such as a survey called START."""
        self.log = Log(
            lambda text: feedback.pushInfo(for_the_reader(text, algorithm, own_words)),
            lambda found: feedback.pushWarning(with_labels(found.text, algorithm, own_words)),
        )
        self.log.accepted = frozenset(re.findall(r"\w+", self.text("ACCEPT").lower()))
        self.group: str = algorithm.displayName()  # In the layer tree.
        self._outputs = Outputs(algorithm, self.parameters, context, self.log, self._subject())
        self.destinations = self._outputs.destinations
        self.protect = self._outputs.guard.protect
        """Refuses to overwrite an input. The parameters' are known; this is for others, such as a model's rasters."""
        self.gis = Context(self.log, self.progress, context.transformContext(), self.protect)
        self.afterwards: list[Callable[[], None]] = []  # Called once the run has succeeded.
        self.outcome = Outcome(algorithm.name(), algorithm.displayName(), step_of=model_name(context))
        """What the desktop shows of the run at its end."""
        self.given_inputs = Given(self._labels(), input_rows(algorithm, self.parameters, inputs), made_by(algorithm))

    def _chosen_words(self) -> set[str]:
        typed = [each for each in self.algorithm.parameterDefinitions() if each.type() in ("field", "string")]
        values = [self.parameters.get(each.name()) for each in typed]
        return set(re.findall(r"\w+", f"{values} {list(self.inputs.names.values())}"))

    def _labels(self) -> dict[str, str]:
        return {name: label for name, label in parameter_labels(self.algorithm).items() if name not in self.own_words}

    def keep_words(self, texts: Iterable[str]) -> None:
        """Marks more of the user's own texts, which no message may take for a parameter's name."""
        self.own_words.update(re.findall(r"\w+", " ".join(texts)))
        for word in self.own_words & self.given_inputs.labels.keys():
            del self.given_inputs.labels[word]

    def _subject(self) -> str:
        """Says what the run is about, for the names of its files: the value, or else the file that it reads."""
        files = [file.stem.removesuffix("_model") for name in ("FILE", "MODEL") for file in self.files(name)]
        if self.text("VALUE") == "value" and model_name(self.context):  # An earlier step's field says nothing.
            return model_name(self.context).partition(":")[0]
        return self.text("VALUE") or next((name for name in files if name != "MODEL"), "")

    def __enter__(self) -> Run:
        for source, provider in self.inputs.sources:
            self.protect(source, provider)
        try:
            self._outputs.reserve()
        except BaseException:
            self._outputs.clean()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self._outputs.clean()

    @cached_property
    def workers(self) -> Workers:
        return settings.workers(self.progress.quiet(), self.info)

    # The log

    def info(self, message: str) -> None:
        self.log.info(message)

    def step(self, message: str) -> None:
        self.progress.check()
        self.feedback.setProgressText(message)

    def warn(self, *findings: Finding) -> None:
        """Logs each once. All count towards FINDINGS and GRADE, and `log.findings` keeps them for the report."""
        self.log.warn(*findings)

    # Parameters

    def given(self, name: str) -> bool:
        """Tells whether it has a value, the user's or a default."""
        definition = self.algorithm.parameterDefinition(name)
        if definition is None:
            return False
        value = self.parameters.get(name)
        if isinstance(value, core.QgsProperty):
            value = evaluated(value, self.context)
        return is_given(value) or is_given(definition.defaultValue())

    def _read(self, reader: Callable[..., Any], name: str, otherwise: Any) -> Any:
        if not self.given(name):
            return otherwise
        return reader(self.algorithm.parameterDefinition(name), self.parameters, self.context)

    def optional_number(self, name: str) -> float | None:
        return self._read(_READ.parameterAsDouble, name, None)

    def number(self, name: str) -> float:
        value = self.optional_number(name)
        if value is None:
            raise SoilMonitorError(f"{name} needs a number.")
        return value

    def integer(self, name: str) -> int:
        return round(self.number(name))

    def choice(self, name: str) -> int:
        return self._read(_READ.parameterAsEnum, name, 0)

    def flag(self, name: str) -> bool:
        return self._read(_READ.parameterAsBoolean, name, False)

    def text(self, name: str) -> str:
        """Reads a string or a field's name, which is empty where not given."""
        return self._read(_READ.parameterAsString, name, "")

    def fields(self, name: str) -> list[str]:
        return self._read(field_names, name, [])

    def matrix(self, name: str) -> list[Any]:
        return self._read(_READ.parameterAsMatrix, name, [])

    def features(self, name: str) -> FeatureInput:
        layer = self.optional_features(name)
        if layer is None:
            raise SoilMonitorError(f"{name} needs a layer.")
        return layer

    def optional_features(self, name: str) -> FeatureInput | None:
        return next(iter(self.feature_layers(name)), None)

    def feature_layers(self, name: str) -> list[FeatureInput]:
        return self.inputs.features.get(name, [])

    def raster(self, name: str) -> RasterInput | None:
        return next(iter(self.rasters(name)), None)

    def rasters(self, name: str) -> list[RasterInput]:
        return self.inputs.rasters.get(name, [])

    def file(self, name: str) -> Path:
        if not self.files(name):
            raise SoilMonitorError(f"{name} needs a file.")
        return self.files(name)[0]

    def files(self, name: str) -> list[Path]:
        return [Path(path) for path in self.inputs.files.get(name, [])]

    def extent(self, name: str) -> ExtentInput | None:
        return self.inputs.extents.get(name)

    def point(self, name: str) -> PointInput | None:
        return self.inputs.points.get(name)

    def crs(self, name: str) -> core.QgsCoordinateReferenceSystem:
        """Returns the CRS, which is invalid where not given."""
        return self.inputs.systems.get(name, core.QgsCoordinateReferenceSystem())

    # Outputs

    def wants(self, name: str) -> bool:
        return name in self.destinations

    def destination(self, name: str) -> Path:
        """Says where a wanted file will be when the run has succeeded. Never write there."""
        path = self.destinations[name].path
        assert path is not None
        return path

    @property
    def folder(self) -> Path | None:
        """Gives FOLDER, where it was given. Never write there: use `add_output`."""
        return None if self._outputs.folder is None else self._outputs.folder.path

    @property
    def shows_results(self) -> bool:
        """Tells whether the results are for a person to look through: they are loaded, or kept in FOLDER."""
        return self._outputs.project is not None or self.folder is not None

    def add_output(self, name: str, subject: str | None = None) -> None:
        """Adds an output that was not asked for, or not declared: in FOLDER, or else as a temporary file.

        Its file's name starts with the `subject`, by default VALUE. It is loaded if the run loads any layer. Added
        again for another subject, the name means the new file, and the earlier one stays among the results.
        """
        self._outputs.add(name, subject)

    def output(self, name: str) -> Path:
        """Says where to write a wanted file. One that is never written is left out of the results."""
        return self._outputs.staged(name)

    def is_staged(self, name: str) -> bool:
        """Tells whether a wanted output is written to `output`. Any other is deferred."""
        return self._outputs.is_staged(name)

    def defer(self, name: str, write: Callable[[], str]) -> None:
        """Has `write` make a layer in memory or on a server once all else is done. It returns the layer's id."""
        self._outputs.deferred[name] = write

    def present(self, name: str, title: str, style: Style | None = None) -> None:
        """Gives an output this name if it is loaded, and has `style(layer)` called on it."""
        self._outputs.looks[name] = Look(title, style)

    def show_only(self, name: str) -> None:
        """Makes this the one layer that is visible at first. The others are loaded unticked and folded."""
        self._outputs.front = name

    def finish(self, values: Mapping[str, Any]) -> dict[str, Any]:
        self.progress.check()
        written = self._outputs.commit(self.gis, self.group)
        self._outputs.load(self.context, written, self.group, self.inputs.layer_ids.get("INPUT", ""))
        self.feedback.setProgress(100)
        values = {**values, "FINDINGS": ",".join(codes(self.log.findings)), "GRADE": grade(self.log.findings)}
        if "VERDICT" in values:
            values["VERDICT"] = for_the_reader(values["VERDICT"], self.algorithm, self.own_words)
        if utils.iface is not None and (project := self.context.project()) is not None:
            self._complete_outcome(values, written)
            self.afterwards.append(partial(_announce, self.outcome, self.algorithm, self.parameters, project))
        declared = {output.name(): output.type() for output in self.algorithm.outputDefinitions()}
        numbers = [name for name, kind in declared.items() if kind == "outputNumber"]
        files = {name: target for name, target in written.items() if name in declared}
        if self.folder is not None:
            files["FOLDER"] = str(self.folder)
        return {**dict.fromkeys(numbers), **{name: _as_result(value) for name, value in values.items()}, **files}

    def _complete_outcome(self, values: Mapping[str, Any], written: Mapping[str, str]) -> None:
        outcome = self.outcome
        outcome.grade = values["GRADE"]
        outcome.answers = outcome.answers or [("", line) for line in values.get("ANSWER", "").splitlines()]
        gravest = sorted(self.log.findings, key=lambda found: -found.level)
        suspects = suspects_finding(gravest)
        outcome.findings = [
            tuple(for_the_reader(text, self.algorithm, self.own_words) for text in (found.headline, found.detail))
            for found in gravest
            if found.level >= Level.CAUTION and not (found == suspects and outcome.suspects)
        ]
        documents = {name: self.destinations[name] for name in written if not self.destinations[name].is_layer}
        outcome.files = {"SUMMARY" if name == "PDF" else name: each.target for name, each in documents.items()}
        outcome.subject = self._outputs.subject
        outcome.loads = self._outputs.project is not None
        if self.algorithm.name() == "importsamples":
            outcome.imported = written.get("OUTPUT", "")


def _announce(outcome: Outcome, algorithm: Any, parameters: dict[str, Any], project: Any) -> None:
    """Hands the outcome to the desktop, if the run is of its project."""

    def announce() -> None:
        if project is core.QgsProject.instance():
            outcome.settings = plain_settings(algorithm, parameters, project)
            signals().run_finished.emit(outcome)

    on_main_thread(announce)


def _readable(algorithm: Any, parameters: dict[str, Any], context: Any) -> dict[str, Any]:
    """Returns the parameters with each number, choice and flag as Python's own, or refuses one that can't be read."""
    parameters = {name: plain(value) for name, value in parameters.items()}
    for definition in algorithm.parameterDefinitions():
        name = definition.name()
        if definition.type() not in READERS:
            continue
        value = evaluated(parameters.pop(name, None), context)
        if is_given(value):
            parameters[name] = READERS[definition.type()](definition, value)
            if parameters[name] is None:
                raise parameter_unreadable(name, str(value), wanted(definition)).refusal()
    return parameters


def _as_result(value: Any) -> Any:
    """Makes a value fit for JSON, which has no NaN. qgis_process would write a numpy scalar as an empty string."""
    value = plain(value)
    if isinstance(value, list):
        return [_as_result(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
