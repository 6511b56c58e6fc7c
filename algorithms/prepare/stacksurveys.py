"""Surveys in several layers, or in several fields, to one layer with a survey field."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..base import Algorithm
from ..form import Form
from ..translation import tr

if TYPE_CHECKING:
    from ..run import Run


class StackSurveys(Algorithm):
    title = tr("Stack surveys")
    help = tr(
        "The other algorithms take all surveys in one layer, with a field that says which survey a sample belongs to. "
        "Use this when yours are kept apart.\n"
        "<b>A layer for each survey:</b> give the layers, earliest first. They may differ in CRS and in fields, which "
        "are matched by name. The result has the first layer's CRS, and the new field <i>survey</i>.\n"
        "<b>A field for each survey:</b> give the one layer and its value fields, earliest first. The result has a "
        "row for each site and survey, with the new fields <i>survey</i> and <i>value</i>."
    )
    keywords = "merge, combine, append, years, wide to long, reshape, pivot, surveys"

    def declare(self, form: Form) -> None:
        form.feature_layers(
            "LAYERS", tr("Point layers"), tr("One for each survey, or one that has a value field for each survey.")
        )
        form.optional.fields(
            "VALUE_FIELDS",
            tr("Value fields, if there is one layer"),
            tr("One for each survey, such as pH_1998 and pH_2008."),
            parent="LAYERS",
        )
        form.optional.text(
            "LABELS",
            tr("Survey labels"),
            tr("One for each layer or field, separated by commas: 1998, 2008. If empty, their names are used."),
        )
        form.layer_output("OUTPUT", tr("Stacked surveys"), tr("All surveys in one layer."))

    def execute(self, run: Run) -> None:
        from ...engine.errors import SoilMonitorError
        from ..layers.stacking import field_parts, layer_parts, stacked
        from ..layers.writing import write_points

        layers, fields = run.feature_layers("LAYERS"), run.fields("VALUE_FIELDS")
        if not layers or (fields and len(layers) > 1):
            raise SoilMonitorError("Give a layer for each survey, or one layer and its VALUE_FIELDS, but not both.")
        labels = _labels(run, fields or [layer.name for layer in layers])
        crs = next((layer.crs for layer in layers if layer.crs.isValid()), "")
        whole = stacked(field_parts(run, layers[0], fields) if fields else layer_parts(run, layers, crs), labels)
        run.progress.update(0.5)
        write_points(run, "OUTPUT", whole.xy, crs, whole.columns)


def _labels(run: Run, names: list[str]) -> list[str]:
    from ...engine.errors import SoilMonitorError
    from ..layers.labels import label_key, label_text, split_labels, time_order

    labels = [label_text(label) for label in split_labels(run.text("LABELS")) or names]
    if len(labels) != len(names) or len({label_key(label) for label in labels} - {""}) < len(names):
        raise SoilMonitorError(
            f"The labels are “{', '.join(labels)}”, for {', '.join(names)}. Give {len(names)} different ones in LABELS."
        )
    order = time_order(labels)[0]
    if order != labels:
        run.warn(
            f"The other algorithms will take these surveys in the order {', '.join(order)}. If the order in time is "
            f"{', '.join(labels)}, use years as LABELS, or give that list as SURVEYS there."
        )
    return labels
