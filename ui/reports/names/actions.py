"""Names and colours that the layers and the pages of the work have in common."""

from __future__ import annotations

from shapely.geometry import MultiPolygon, Polygon

from ....engine.actions.classes import GroundClass
from ....engine.actions.depths import without_depths
from ....engine.actions.limits import JointLimits, ModelLimit
from ....engine.core.wording import listed, round_label
from .values import shortened

GROUND_COLOURS = {GroundClass.BEYOND: "#e0633a", GroundClass.UNDECIDED: "#f6dc8e", GroundClass.WITHIN: "#bcd9ec"}
_MOST_NAMED = 4


def limit_with_unit(part: ModelLimit) -> str:
    return f"{round_label(part.limit)} {shortened(part.model.provenance.value_unit, 16)}".rstrip()


def substances(limits: JointLimits) -> str:
    """Names what the models are of. One substance at several depths is named once."""
    names = [part.name for part in limits.parts]
    return listed(dict.fromkeys(shortened(without_depths(name) if len(names) > 1 else name, 40) for name in names), 3)


def limits_passed(limits: JointLimits) -> str:
    """Words the event: “lead is above 400 mg/kg or zinc is above 720 mg/kg”."""
    side = "below" if limits.parts[0].pair.below else "above"
    depths: dict[tuple[str, str], list[str]] = {}
    for part in limits.parts:
        substance = without_depths(part.name)
        depths.setdefault((substance, limit_with_unit(part)), []).append(part.name[len(substance) :])
    if len(depths) > _MOST_NAMED:
        return f"any of {len(depths)} values is {side} its limit"
    return " or ".join(
        f"{shortened(name, 50)} is {side} {limit}{' or'.join(dict.fromkeys(filter(None, own)))}"
        for (name, limit), own in depths.items()
    )


def three_digits(value: float) -> str:
    """Writes an estimate without false precision: 12,300."""
    return round_label(float(f"{value:.3g}"))


def chosen_polygons(polygons: tuple[Polygon, ...], chosen: list[bool]) -> MultiPolygon:
    return MultiPolygon([polygon for polygon, is_chosen in zip(polygons, chosen) if is_chosen])
