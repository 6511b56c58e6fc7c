"""Sets out the samples that the verdict calls suspect, for a table."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from ....engine.core.findings import Finding, Statement
from ....engine.core.wording import number, with_unit

ADVICE = (
    "Check the laboratory's record for a slip of the decimal point or the unit. Correct a wrong value or leave it "
    "out, and keep a real one."
)


def _has_suspects(line: Statement) -> bool:
    return isinstance(line, Finding) and line.code == "suspect_sample" and "expected" in line.values


def suspects_finding(lines: Iterable[Statement]) -> Finding | None:
    """Finds the one finding that lists suspects. Of several, as for several properties, each keeps its own words."""
    found = [line for line in dict.fromkeys(lines) if isinstance(line, Finding) and _has_suspects(line)]
    return found[0] if len(found) == 1 else None


def suspect_rows(found: Finding) -> list[list[str]]:
    """Writes a row of headings, and a row for each suspect from the worst down. An empty column is left out."""
    values = found.values
    columns = {
        "Sample": values["ids"],
        "Row": [f"{row:,}" for row in values["rows"]],
        "Survey": values["surveys"],
        with_unit("Measured", values["unit"]): list(map(number, values["values"])),
        "Expected": list(map(number, values["expected"])),
    }
    return [list(row) for row in zip(*([name, *cells] for name, cells in columns.items() if any(cells)))]


def pointing_to_the_table(line: Statement, found: Finding | None) -> Statement:
    """Replaces the finding's list of suspects, where a table has them."""
    return replace(line, detail=f"See the table “Suspect samples”. {ADVICE}") if line == found else line
