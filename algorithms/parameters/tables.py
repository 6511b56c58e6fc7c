"""Reads a table of numbers that the user has typed into the dialog."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..lazy import engine, gis, np

if TYPE_CHECKING:
    from ...engine.core.arrays import Floats
    from ..running.run import Run


def read_typed_table(run: Run, name: str, layout: str, width: int) -> Floats:
    """Reads a typed table of numbers without its empty rows. `layout` describes a row for the error."""
    cells = [gis.plain(cell) for cell in run.matrix(name)]
    rows = (cells[start : start + width] for start in range(0, len(cells), width))
    cells = [cell for row in rows if any(cell not in (None, "") for cell in row) for cell in row]
    numbers = gis.read_numbers(cells, name, "" if any("," in str(cell) for cell in cells) else ".").values
    if len(numbers) % width or not np.isfinite(numbers).all():
        raise engine.SoilMonitorError(f"Each row of {name} needs {layout}.")
    return numbers.reshape(-1, width)
