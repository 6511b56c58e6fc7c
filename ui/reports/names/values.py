"""These functions name the property and its surveys, in a label or a sentence."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from ....engine.core.wording import listed, number, round_label, with_unit
from ....engine.data.transforms import Transform
from ....engine.model.model import Model
from ....engine.prediction.pair import Pair
from .inputs import given

# What stands in quotation marks is the user's own text.
_OPTION = re.compile(r"“[^”]*”|`([a-z_]+)`|(?<![\w/\\.-])[A-Z][A-Z_]{2,}(?![\w/\\]|\.\w)")
_RENAMED = {"limit": "EXCEEDANCE_LIMIT", "target": "TARGET_OBJECTIVE"}


def squared(unit: str) -> str:
    """Gives the unit of a variance: “ppm²” or “(mg/kg)²”. No unit stays none."""
    if not unit:
        return ""
    return f"{unit}²" if unit.isalpha() or len(unit) == 1 else f"({unit})²"


def in_unit(value: float | None, unit: str) -> str:
    """Words a value for a sentence: “12.3 mg/kg”, or the number alone."""
    return f"{number(value)} {unit}".rstrip()


def exactly_in_unit(value: float, unit: str) -> str:
    """Words a number that the user gave, such as a limit, with all its digits."""
    return f"{round_label(value)} {unit}".rstrip()


def limit_side(pair: Pair) -> str:
    """Names the side of the limit on which it is exceeded."""
    return "below" if pair.below else "above"


def beyond_limit(pair: Pair, unit: str) -> str:
    """Words the limit with its side, such as “above 500 mg/kg”."""
    return f"{limit_side(pair)} {exactly_in_unit(pair.limit or 0, unit)}"


def modelled_unit(model: Model) -> str:
    """Gives the unit on the scale that was modelled. A transformed value has none."""
    return model.provenance.value_unit if model.transform.linear else ""


def value_label(name: str, transform: Transform, unit: str = "") -> str:
    """Labels the values for an axis or a table: “zinc (mg/kg)”, or “zinc, logarithm”."""
    return with_unit(name, unit) if transform.linear else f"{name}, {transform.name}"


def modelled_label(model: Model) -> str:
    """Labels the modelled values, to stand in brackets: “zinc, mg/kg”, or “zinc, logarithm”."""
    name = model.provenance.value_name
    unit = modelled_unit(model)
    return f"{name}, {unit}" if unit else value_label(name, model.transform)


def modelled_phrase(model: Model) -> str:
    """Names the modelled values for a sentence: “zinc in mg/kg”, or “logarithm of zinc”."""
    name = model.provenance.value_name
    unit = modelled_unit(model)
    if not model.transform.linear:
        return f"{model.transform.name} of {name}"
    return f"{name} in {unit}" if unit else name


def in_surveys(labels: Sequence[str], chosen: Sequence[int]) -> str:
    """Words the chosen surveys as “ in 1998 and 2003”, or as nothing where there is only one survey."""
    return f" in {listed(labels[survey] for survey in chosen)}" if len(labels) > 1 else ""


def shortened(text: str, most: int) -> str:
    """Fits a text on one line of at most `most` characters.

    A longer text loses its middle, since the end often holds what tells it apart, or its unit.
    """
    text = " ".join(text.split())
    end = (most - 1) // 3
    return text if len(text) <= most else f"{text[: most - 1 - end]}…{text[len(text) - end :]}"


def with_parameter_names(text: str, labels: Mapping[str, str] | None = None) -> str:
    """Replaces each option in backticks by the name of its Processing parameter, and any name by its label.

    The `labels` are by default those of the running job.
    """
    known = given().labels if labels is None else labels

    def replaced(found: re.Match[str]) -> str:
        name = _RENAMED.get(found[1], found[1].upper()) if found[1] else found[0]
        return known.get(name, name)

    return _OPTION.sub(replaced, text)
