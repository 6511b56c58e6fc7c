"""Tabulates what each covariate and helper gained, from the findings that the automatic model keeps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ....engine.core.wording import listed, number, with_unit
from ....engine.model.model import Model
from ..document import Cell, Table


def input_tables(model: Model) -> list[Table]:
    """Makes a table for the mean's inputs and one for the variance's, where there are any."""
    tables = {"inputs_gained": _of_the_mean, "variance_inputs_gained": _of_the_variance}
    return [tables[found.code](model, found.values) for found in model.summary.findings if found.code in tables]


def _of_the_mean(model: Model, gains: Mapping[str, Any]) -> Table:
    without = gains["without"]

    def row(name: str, use: str, error: float) -> list[Cell]:
        return [name, use, error, round(100 * (1 - error / without)) if without else 0]

    rows = [row("None", "", without)]
    inputs = zip(gains["names"], gains["used"], gains["blurs"], gains["alone"])
    rows += [row(name, _use(model, widths) if is_used else "dropped", error) for name, is_used, widths, error in inputs]
    rows.append(row("All together", "", gains["together"]))
    caption = (
        "The typical error (RMSE) is that of predicting each sample from the others, with one input at a time. Inputs "
        "that tell the same thing don't add up. One that gains nothing is shrunk until it does little harm."
    )
    if gains["given"] > len(gains["names"]):
        caption += f" Shown are the best {len(gains['names'])} of {gains['given']}."
    if any(len(helper.sites) for helper in model.samples.helpers):
        caption += " A helper that was measured on the samples gains this much only where it was measured."
    error = with_unit("Typical error", model.provenance.value_unit)
    return Table("What each input gained for the map", ["Input", "Use", error, "Gain (%)"], rows, caption)


def _use(model: Model, widths: Sequence[float]) -> str:
    return (
        f"used, also blurred over {listed(map(number, widths))} {model.provenance.unit}".strip() if widths else "used"
    )


def _of_the_variance(model: Model, gains: Mapping[str, Any]) -> Table:
    rows: list[list[Cell]] = [list(row) for row in zip(gains["names"], gains["low"], gains["high"], gains["ratios"])]
    unit = model.provenance.value_unit
    errors = [with_unit(f"Typical error where {level}", unit) for level in ("low", "high")]
    caption = (
        "Low and high are the input's lowest and highest third at the samples. The ratio is of the model's standard "
        "deviations there, high over low, on the scale that it works on. Near 1, the input adds little."
    )
    return Table("What each input gained for the error map", ["Input", *errors, "Modelled ratio"], rows, caption)
