"""Finds which rows of a laboratory's long table belong to one sample.

Joining two samples would give a result another's date or depth, while splitting one only leaves empty cells. So a
column in doubt splits.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...engine.core.arrays import Integers
from .companions import LIMIT_WORD, QUALIFIER_WORD, UNIT_WORD, has_word, is_result

_OF_A_SAMPLE = re.compile(
    r"\w*(date|datum|fecha|depth|tiefe)\w*|data|dt|time|year|jahr|annee|ano|month|season|survey|campaign|round|event"
    r"|prof\w*|top|bottom|upper|lower|hori[sz]ont?|layer|samp\w*|probe\w*|echantillon|muestra|site|station|well|plot"
    r"|loc(ation)?|matrix|medium"
)
_OF_AN_ANALYSIS = re.compile(
    r"analy\w*|anl|lab\w*|prep\w*|extract\w*|digest\w*|test\w*|report\w*|method\w*|batch|dilution|df|cas\w?|comments?"
    r"|errors?|sd|uncertainty|validat\w*"
)
_MOSTLY = 0.8


def sample_numbers(place: Integers, constituent: Integers, columns: Mapping[str, Sequence[Any]]) -> Integers:
    """Numbers each row's sample, in the order of the file. No sample has a constituent twice.

    A sample's rows share their place, and every column that is named for a date, a depth or a sample. They also share
    any other column that tells apart two results of one constituent, or that seldom differs within a sample.
    """
    open_columns = {name: _codes(cells) for name, cells in columns.items() if not _describes_result(name)}
    sample = place
    for name in [name for name in open_columns if has_word(name, _OF_A_SAMPLE)]:
        sample = _split(sample, open_columns.pop(name))
    while open_columns:
        splits = {name: _split(sample, codes) for name, codes in open_columns.items()}
        # A column that numbers the rows also tells the repeats apart, but at the price of a sample for each row.
        useful = [
            name
            for name, finer in splits.items()
            if _repeats(sample, constituent) > _repeats(finer, constituent) and _is_shared(sample, finer, constituent)
        ]
        if not useful:
            break
        best = min(useful, key=lambda name: (_repeats(splits[name], constituent), splits[name].max()))
        sample = splits[best]
        del open_columns[best]
    for codes in open_columns.values():
        finer = _split(sample, _filled(sample, codes))
        if _is_shared(sample, finer, constituent):
            sample = finer
    return _in_file_order(_split(sample, _occurrence(sample, constituent)))


def _describes_result(name: str) -> bool:
    roles = (_OF_AN_ANALYSIS, LIMIT_WORD, QUALIFIER_WORD)
    is_unit = has_word(name, UNIT_WORD) and not has_word(name, _OF_A_SAMPLE)
    return is_result(name) or is_unit or any(has_word(name, role) for role in roles)


def _codes(cells: Sequence[Any]) -> Integers:
    """Numbers the different cells of a column. An empty one is 0."""
    numbers: dict[Any, int] = {None: 0}
    return np.array([numbers.setdefault(cell, len(numbers)) for cell in cells], dtype=np.int64)


def _split(groups: Integers, codes: Integers) -> Integers:
    """Numbers the groups of rows that share both their group and their code."""
    return np.unique(groups.astype(np.int64) * (int(codes.max()) + 1) + codes, return_inverse=True)[1]


def _repeats(sample: Integers, constituent: Integers) -> int:
    """Counts the rows whose sample has their constituent already."""
    return len(sample) - int(_split(sample, constituent).max()) - 1


def _filled(sample: Integers, codes: Integers) -> Integers:
    """Gives an empty cell the code of another in its sample, since a remark often stands in one row only."""
    highest = np.zeros(sample.max() + 1, dtype=np.int64)
    np.maximum.at(highest, sample, codes)
    return np.where(codes == 0, highest[sample], codes)


def _is_shared(sample: Integers, finer: Integers, constituent: Integers) -> bool:
    """Tells whether a split leaves most samples of several constituents in about as many parts as their repeats need.

    A site with many visits, and not every constituent on each, needs a few parts more than any has repeats.
    """
    rows = np.bincount(sample)
    needed = np.zeros(len(rows), dtype=np.int64)
    np.maximum.at(needed, sample, _occurrence(sample, constituent) + 1)
    parts = np.bincount(sample[np.unique(finer, return_index=True)[1]], minlength=len(rows))
    allowed = np.where(needed > 1, needed + (rows - needed) // 4, 1)
    has_several = rows > needed
    return not has_several.any() or bool(np.mean((parts <= allowed)[has_several]) >= _MOSTLY)


def _occurrence(sample: Integers, constituent: Integers) -> Integers:
    """Counts for each row the earlier ones of its sample and constituent."""
    cell = _split(sample, constituent)
    order = np.argsort(cell, kind="stable")
    earlier = np.empty(len(cell), dtype=np.int64)
    earlier[order] = np.arange(len(cell)) - np.searchsorted(cell[order], cell[order])
    return earlier


def _in_file_order(groups: Integers) -> Integers:
    first_rows = np.unique(groups, return_index=True)[1]
    return np.argsort(np.argsort(first_rows))[groups]
