"""Names our reports in Processing's Results Viewer, where each would otherwise be called “Report”."""

from __future__ import annotations

import html
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

RESULT = "soil_monitor/result"
"""A property of each layer that a run has loaded: a plain name for its file."""
GRADE_COLOURS = {"good": "#00694c", "caution": "#8a5a00", "problem": "#a31218"}
_TITLE = re.compile(r'<meta name="generator" content="Soil Monitor">\s*<title>(.*?)</title>', re.DOTALL)


def _results() -> Any:
    try:
        from processing.core.ProcessingResults import resultsList
    except ImportError:
        return None
    return resultsList


def _shown(name: str) -> str:
    """Makes a name safe for the viewer, which shows it once as text and once as HTML."""
    return " ".join(name.split()).replace("<", "‹").replace(">", "›")


def list_result(icon: Any, name: str, file: Path) -> None:
    """Lists a file other than HTML, which Processing doesn't list by itself."""
    if results := _results():
        results.addResult(icon, _shown(name), time.localtime(), str(file))


def name_reports() -> Callable[[], None]:
    """Has each of our reports listed under its title from now on. Returns the call that ends that."""
    results = _results()
    if results is None:
        return lambda: None

    def rename() -> None:
        newest = results.getResults()[-1]
        try:
            with open(newest.filename, encoding="utf-8", errors="replace") as file:
                found = _TITLE.search(file.read(8000))
        except (OSError, TypeError):
            return
        if found and newest.name != (title := _shown(html.unescape(found[1]))):
            newest.name = title
            results.resultAdded.emit()

    results.resultAdded.connect(rename)
    return lambda: results.resultAdded.disconnect(rename)
