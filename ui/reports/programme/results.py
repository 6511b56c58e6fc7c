"""All that a programme's document is made from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ....engine.core.findings import Finding
from ....engine.prediction.answer.history import History, SurveyChange, SurveyStatus
from ....engine.prediction.estimate import Verdict
from ....engine.validation.theta import Theta
from ..answer.answer import Answer


@dataclass(frozen=True, eq=False)
class Property:
    """One property's `answer` for the area, and its history in each of the `zones`, all in the data's units.

    `check` is its model's cross-validation.
    """

    name: str
    answer: Answer
    zones: Sequence[History | None]
    findings: Sequence[Finding]
    check: Theta | None = None

    @property
    def status(self) -> SurveyStatus:
        """The area in the later survey."""
        return self.answer.history.surveys[self.answer.pair.later]

    @property
    def baseline(self) -> SurveyStatus | None:
        earlier = self.answer.pair.earlier
        return None if earlier is None else self.answer.history.surveys[earlier]

    @property
    def change(self) -> SurveyChange | None:
        """The area's change, or None where there is no earlier survey to compare with."""
        pair = self.answer.pair
        return None if pair.earlier is None else self.answer.history.change(*pair.surveys)

    @property
    def verdict(self) -> Verdict:
        return Verdict.UNJUDGED if self.change is None else self.change.mean.verdict

    @property
    def surveys(self) -> tuple[int, ...]:
        """The surveys that were compared. Zones may have a change where the whole area has none."""
        apart = self.answer.scope.apart
        return self.answer.pair.surveys if apart is None else (apart, self.answer.pair.later)

    def zone_changes(self) -> list[SurveyChange | None]:
        return [zone.change(*self.surveys) if zone and len(self.surveys) > 1 else None for zone in self.zones]

    def zone_verdicts(self) -> list[Verdict]:
        return [change.mean.verdict if change else Verdict.UNJUDGED for change in self.zone_changes()]

    def is_beyond(self, value: float) -> bool:
        """Tells whether a value is on the wrong side of the property's limit."""
        pair = self.answer.pair
        return pair.limit is not None and bool(value < pair.limit if pair.below else value > pair.limit)


@dataclass(frozen=True)
class Refused:
    """A property without a result, and the error that says why."""

    name: str
    reason: str


@dataclass(frozen=True, eq=False)
class ProgrammeAnswer:
    """Holds every property in the user's order, and the number of `tests` that the verdicts allow for."""

    entries: Sequence[Property | Refused]
    tests: int
    findings: Sequence[Finding] = ()

    @property
    def properties(self) -> list[Property]:
        return [each for each in self.entries if isinstance(each, Property)]

    @property
    def refused(self) -> list[Refused]:
        return [each for each in self.entries if isinstance(each, Refused)]

    @property
    def first(self) -> Answer:
        """The first answer, for what all have in common."""
        return self.properties[0].answer

    @property
    def compared(self) -> list[Property]:
        """The properties that have two surveys to compare."""
        return [each for each in self.properties if len(each.surveys) > 1]

    @property
    def period(self) -> str:
        """Names the surveys that all were compared between, or is empty where those differ."""
        periods = {" to ".join(map(each.answer.label, each.surveys)) for each in self.compared or self.properties}
        return periods.pop() if len(periods) == 1 and self.first.model.labels != ("1",) else ""
