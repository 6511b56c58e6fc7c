"""An `Outcome` is what the desktop shows of a finished run, and what the project remembers of it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

GRADES = ("good", "caution", "problem")


@dataclass(eq=False)
class Outcome:
    """Holds only what JSON can. All its text is plain.

    Attributes:
        algorithm: The algorithm's name.
        answers: Each question, which may be empty, with its sentence.
        findings: The headline and the detail of each that calls for action.
        suspects: A row of headings, and a row for each suspect sample.
        places: The suspects' x and y, in `crs`.
        files: The outputs that are no layers, by name. The page is SUMMARY.
        subject: What the run is about, for the names of its files.
        layout: The name of the page's layout.
        loads: Whether the run loads any layer.
        imported: The id or the file of a layer of samples that the run has made.
        settings: The inputs, with each layer as its id.
        step_of: The name of the Processing model, if the run was one of its steps.
    """

    algorithm: str
    title: str
    grade: str = "good"
    answers: list[Any] = field(default_factory=list)
    findings: list[Any] = field(default_factory=list)
    suspects: list[list[str]] = field(default_factory=list)
    places: list[list[float]] = field(default_factory=list)
    crs: str = ""
    files: dict[str, str] = field(default_factory=dict)
    subject: str = ""
    layout: str = ""
    loads: bool = False
    imported: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    step_of: str = ""

    def followed_by(self, step: Outcome) -> Outcome:
        """Joins two steps of a Processing model: the last answer, the worse grade, and all findings and files."""
        files = dict(self.files)
        for name, file in step.files.items():
            files[f"{name} {len(files)}" if name in files else name] = file
        headlines = {headline for headline, _ in step.findings}
        return replace(
            step if step.has_answer or not self.has_answer else self,
            grade=max(self.grade, step.grade, key=GRADES.index),
            findings=[*step.findings, *(found for found in self.findings if found[0] not in headlines)],
            files=files,
        )

    @property
    def has_answer(self) -> bool:
        return bool(self.answers or self.imported)

    @property
    def is_for_a_reader(self) -> bool:
        """Tells it from a step on the way, such as one of the workbench's trials."""
        return self.has_answer or self.loads or "REPORT" in self.files
