"""A steady change in per cent is put into words here, with the time that it takes to halve or to double."""

from __future__ import annotations

from ....engine.core.wording import number
from ....engine.prediction.answer.trend import years_to_halve_or_double
from ....engine.prediction.estimate import Estimate


def signed_percent(value: float) -> str:
    """Writes per cent to two digits, with its sign: “+3.2”, “−80”. A fall that leaves something is never “−100”."""
    digits = 2 if value > -99 else 3 if value > -99.9 else 4
    return "+" * (value > 0) + number(max(value, -99.99) if value > -100 else value, digits)


def per_year(percent: Estimate) -> str:
    """Writes “−6.5 % a year (−7.4 to −5.6)”, or only the value where there is no interval."""
    text = f"{signed_percent(percent.value)}\u00a0% a year"
    return f"{text} ({signed_percent(percent.low)} to {signed_percent(percent.high)})" if percent.known else text


def half_life(percent: Estimate) -> str:
    """Writes “a half-life of 10 years (9.0 to 12)” or a doubling time. It is empty unless the trend is clear."""
    if not (percent.known and percent.direction):
        return ""
    shortest, longest = sorted(map(years_to_halve_or_double, (percent.low, percent.high)))
    years = number(years_to_halve_or_double(percent.value), 2)
    kind = "half-life" if percent.value < 0 else "doubling time"
    return f"a {kind} of {years} years ({number(shortest, 2)} to {number(longest, 2)})"
