"""The workbench borrows the algorithms' own steps, so that it reads samples exactly as they do."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication, QgsProcessingFeedback

from .parameters.model import offer_in_dialogs
from .running.libraries import required_libraries
from .steps import steps

if TYPE_CHECKING:
    from ..engine.core.findings import Finding
    from ..engine.core.progress import Progress

__all__ = ["offer_in_dialogs", "required_libraries", "survey_reader"]


def survey_reader(
    parameters: dict[str, Any], context: Any, only: str = ""
) -> Callable[[Progress], tuple[steps.SurveyData, list[Finding]]]:
    """Takes `fitmodel`'s inputs from the live layers now. The call that it returns reads them, in any thread.

    `only` is an expression that the samples must meet.
    """
    from .running.inputs import take_inputs
    from .running.run import Run

    algorithm = QgsApplication.processingRegistry().createAlgorithmById("soilmonitor:fitmodel")
    for output in [definition.name() for definition in algorithm.destinationParameterDefinitions()]:
        algorithm.removeParameter(output)
    inputs = take_inputs(algorithm, parameters, context)
    if only:
        inputs.features["INPUT"] = [
            replace(inputs.features["INPUT"][0], expression=only, scopes=context.expressionContext())
        ]
    run = Run(algorithm, parameters, context, QgsProcessingFeedback(), inputs)

    def read(progress: Progress) -> tuple[steps.SurveyData, list[Finding]]:
        run.progress = progress
        run.gis = replace(run.gis, progress=progress)
        return steps.read_surveys(run), run.log.findings

    return read
