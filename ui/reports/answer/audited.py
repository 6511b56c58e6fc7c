"""Carries the estimate from a probability sample to a page, which then gives it in place of the kriged mean."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from ....engine.core.findings import Finding, Level


@dataclass(frozen=True)
class Audited:
    """Holds the page's words. `means` has each survey's mean and the ends of its interval, for the plot."""

    title: str
    subtitle: str
    answers: Sequence[tuple[str, str]]
    table: Sequence[Sequence[str]]
    labels: Sequence[str]
    times: Sequence[float] | None
    means: Sequence[Sequence[float]]
    method: str
    findings: Sequence[Finding]

    def json(self) -> str:
        return json.dumps(asdict(self), ensure_ascii=False, indent=1)

    @classmethod
    def from_json(cls, text: str) -> Audited:
        """Raises a ValueError, TypeError or KeyError for any other text."""
        parts = json.loads(text)
        findings = [Finding(**{**each, "level": Level(each["level"])}) for each in parts["findings"]]
        answers = [(str(question), str(sentence)) for question, sentence in parts["answers"]]
        return cls(**{**parts, "answers": answers, "findings": findings})
