"""An `Outcome` is what the desktop shows of a finished run, and what the project remembers of it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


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

    @property
    def has_answer(self) -> bool:
        return bool(self.answers or self.imported)

    @property
    def is_for_a_reader(self) -> bool:
        """Tells it from a step on the way, such as one of the workbench's trials."""
        return self.has_answer or self.loads or "REPORT" in self.files
