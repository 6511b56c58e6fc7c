"""An estimate is put into words here, for the log, the page, the reports and the workbench alike."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ....engine.core.wording import MISSING, confidence_level, number
from ....engine.prediction.estimate import Estimate, Verdict
from .values import in_unit

Writer = Callable[[float], str]

UNJUDGED = "can't be judged"
VERBS = {Verdict.ROSE: "rose", Verdict.FELL: "fell"}
VERDICTS = {
    Verdict.ROSE: "rose clearly",
    Verdict.FELL: "fell clearly",
    Verdict.UNCLEAR: "showed no clear change",
    Verdict.UNJUDGED: UNJUDGED,
}


def signed(value: float) -> str:
    """Writes a number with its sign: “+1.20”, “−0.500”."""
    return f"+{number(value)}" if value > 0 else number(value)


def telling_apart(estimate: Estimate) -> Writer:
    """Writes with as many digits, up to six, as set a value apart from both ends of a narrow interval."""
    figures = estimate.low, estimate.value, estimate.high
    enough = (digits for digits in range(3, 7) if len({number(each, digits) for each in figures}) == len(figures))
    return partial(number, digits=next(enough, 3))


def change_unit(unit: str) -> str:
    """Names the unit of a change. A rise of 0.2 % would be read as a relative one."""
    return "percentage points" if unit == "%" else unit


def ends(estimate: Estimate, write: Writer = number) -> str:
    """Writes the ends of the interval: “1.20 to 3.40”."""
    return f"{write(estimate.low)} to {write(estimate.high)}"


def interval(estimate: Estimate, confidence: float, write: Writer = number) -> str:
    """Writes the interval with its level: “95 % interval 1.20 to 3.40”."""
    return f"{confidence_level(confidence)} interval {ends(estimate, write)}"


def size_of(change: Estimate) -> Estimate:
    """Turns a fall into how much it fell by. Any other change stays as it is."""
    return change.negated() if change.verdict == Verdict.FELL else change


def cells(estimate: Estimate | None, write: Writer = number) -> list[str]:
    """Fills two cells of a table with the value and its interval."""
    if estimate is None or not estimate.known:
        return [MISSING if estimate is None else UNJUDGED, MISSING]
    return [write(estimate.value), ends(estimate, write).replace(" to ", "\u00a0to\u00a0")]


def level_clause(subject: str, level: Estimate, unit: str, confidence: float) -> str:
    """Writes “mean zinc was 470 mg/kg (95 % interval 420 to 530)”."""
    if not level.known:
        return f"{subject} {UNJUDGED}"
    return f"{subject} was {in_unit(level.value, unit)} ({interval(level, confidence)})"


def change_clause(subject: str, change: Estimate, period: str, unit: str, confidence: float) -> str:
    """Writes “mean zinc rose from 2003 to 2013, by 12.0 mg/kg (95 % interval 4.00 to 21.0)”, as the verdict has it."""
    if change.verdict == Verdict.UNJUDGED:
        return f"the change in {subject} from {period} {UNJUDGED}"
    if change.verdict == Verdict.UNCLEAR:
        amount = f"{signed(change.value)} {change_unit(unit)}".rstrip()
        return f"{subject} shows no clear change from {period}: {amount} ({interval(change, confidence, signed)})"
    size = size_of(change)
    amount = in_unit(size.value, change_unit(unit))
    return f"{subject} {VERBS[change.verdict]} from {period}, by {amount} ({interval(size, confidence)})"
