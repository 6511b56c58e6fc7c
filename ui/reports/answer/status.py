"""Words the answer for a single survey, which is about its map."""

from __future__ import annotations

import numpy as np

from ....engine.core.wording import capitalized, number
from ..names.estimates import level_clause
from ..names.values import in_unit
from .answer import Answer


def how_high(answer: Answer, part: str) -> str:
    """Gives the mean, and the range of the map. `part` says where, if that is not the whole area."""
    later = answer.pair.later
    mean = answer.history.surveys[later].mean
    text = level_clause(f"mean {answer.name}{answer.during(later)}", mean, answer.unit, answer.pair.confidence)
    text = capitalized(f"{part}, {text}" if part else text)
    status = answer.maps.values["status"]
    if np.isfinite(status).any():
        low, high = np.nanquantile(status, [0.05, 0.95])
        if number(low) != number(high):
            text += f", and nine tenths of the map lie between {number(low)} and {answer.amount(high)}"
    return f"{text}; the rest can't be judged." if part else f"{text}."


def how_sure(answer: Answer) -> str:
    """Gives the map's typical error, which is the median of its standard errors."""
    errors = answer.maps.values.get("status_error")
    if errors is None or not np.isfinite(errors).any():
        return "The map's error can't be judged."
    typical, large = np.nanquantile(errors, [0.5, 0.95])
    subject = "the average of the soil around a place" if answer.pair.local else "one new sample"
    text = f"For {subject}, the map's typical error is {in_unit(typical, answer.change_unit)}"
    if number(typical, 2) != number(large, 2):
        text += f", and over {number(large)} on the least sure twentieth of the map"
    return f"{text}."
