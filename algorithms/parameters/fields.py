"""The fields group: predictions as columns of a layer, with names short enough for a shapefile."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from ..form import Form
from ..translation import tr

if TYPE_CHECKING:
    from collections.abc import Mapping

    from ...engine.arrays import Floats
    from ...engine.model.model import Model
    from ...engine.prediction.quantities import Pair
    from ..layers.features import FeatureInput
    from ..run import Run

# The engine's name for a quantity, and its field.
FIELDS = {
    "status": "status",
    "status_variance": "status_var",
    "baseline": "base",
    "baseline_variance": "base_var",
    "change": "change",
    "change_variance": "change_var",
    "change_low": "change_lo",
    "change_high": "change_hi",
    "change_probability": "p_increase",
}


def declare_fields(form: Form) -> None:
    help = tr("Goes before each new field's name, to keep several properties apart in one layer.")
    form.advanced.optional.text("PREFIX", tr("Prefix for the new fields"), help)


def wanted_fields(run: Run, pair: Pair) -> list[str]:
    """The engine's names of the quantities that the pair can give."""
    if pair.earlier is not None:
        return list(FIELDS)
    run.warn("Skipped the fields of baseline and change: they need two surveys, and there is only one or none earlier.")
    return ["status", "status_variance"]


def write_fields(
    run: Run,
    name: str,
    layer: FeatureInput,
    features: list[Any],
    values: Mapping[str, Floats],
    model: Model,
    pair: Pair,
) -> None:
    """The features with a field for each of `values`, named and coloured by change, or by status if there is none."""
    from ...ui.names.maps import MapNames
    from ...ui.styles import scales
    from ...ui.styles.features import graduated
    from ..layers.writing import write_features

    columns = {run.text("PREFIX") + FIELDS[quantity]: column for quantity, column in values.items()}
    written = dict(zip(values, write_features(run, name, layer, features, columns)))
    renamed = [f"{old} as {new}" for old, new in zip(columns, written.values()) if old != new]
    if renamed:
        run.warn(f"Some field names were taken or too long. Wrote {', '.join(renamed)}.")
    shown, scale_of = ("change", scales.diverging) if "change" in values else ("status", scales.sequential)
    title = MapNames(model, pair, run.flag("CENTRE_CHANGE")).layer_name(shown)
    run.present(name, f"{title} at {layer.name}", partial(graduated, field=written[shown], scale_of=scale_of))
