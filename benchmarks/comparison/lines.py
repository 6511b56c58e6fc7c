"""What a comparison prints."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Line:
    text: str
    agrees: bool = True

    def __str__(self) -> str:
        return self.text


def duration(seconds: float) -> str:
    factor, unit = (1, "s") if seconds >= 0.5 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{factor * seconds:.3g} {unit}"


def ratio(peer: str, theirs: float, ours: float, each: str = "", aim: float | None = None) -> Line:
    verdict = "" if aim is None else f"; the aim of {aim:,g}× is {'reached' if theirs / ours >= aim else 'MISSED'}"
    return Line(f"{theirs / ours:,.1f}× as fast as {peer}: {duration(ours)} against {duration(theirs)}{each}{verdict}")


def at_most(text: str, value: float, limit: float) -> Line:
    return Line(f"{text}; the aim of at most {limit:,g} is {'reached' if value <= limit else 'MISSED'}")


def difference(what: str, value: float, limit: float) -> Line:
    agrees = bool(value <= limit)
    return Line(f"  {what}: {value:.2g}, {'within' if agrees else 'DISAGREEING BEYOND'} {limit:g}", agrees)
