"""Finds and reads the fields in which laboratories say that the value beside them is only a limit."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...engine.core.arrays import Array, Booleans, Floats, Integers
from ...engine.core.findings import Level, Words, finding
from ...engine.core.wording import counted, listed
from ...engine.data.censoring import ABOVE, BELOW, MEASURED, look_like_limits, piled_share, share_below
from ..context import Context
from ..numbers import is_measured_flag, side_of, split_mark
from .companions import (
    LIMIT_WORD,
    PLAIN_QUALIFIER,
    QUALIFIER_WORD,
    has_word,
    is_result,
    limit_companions,
    name_words,
    own_qualifiers,
    subject,
    takes_general,
)
from .labels import label_text
from .table import SampleTable

REJECTED = 2  # Beside the three sides: the laboratory says that the value is not to be used.
_TRUE = frozenset({"1", "-1", "true", "t", "yes", "y", "ja", "oui", "si", "sí", "sim", "wahr", "vrai", "да", "是"})
_FALSE = frozenset(
    {"0", "false", "f", "no", "n", "nein", "nee", "nei", "nej", "non", "não", "falsch", "faux", "нет", "否"}
)
_MEASURED_WORDS = re.compile(
    r"=+|eq|ok|[av]|none|valid\w*|accepted|estimated?|measured|normal|det|detect(ed|é)?|quantifi(ed|é)|nachgewiesen"
    r"|uncensored|not censored|detected not quantified|dnq"
)
_REJECTED_WORDS = re.compile(r"u?r|rejected")
# ICES writes Q and D for a value below the limits of quantification and detection, and STORET writes K. Elsewhere
# they mean a failed check, a dilution and a high bias.
_DOUBTFUL = frozenset("qdkl")
_DETECTED_NAME = re.compile(r"(is)?detect(s|ed|e|ado|ion)?|quantified|nachgewiesen")
_UNDETECTED_NAME = re.compile(
    r"(non|not|un)detect\w*|non|not|nicht|nd|bdl|lt|below|under|less|kleiner|[cz]ens(or\w*|ur\w*|iert)?"
)
_MOST_MARKS = 40


class Marks(NamedTuple):
    """A field's reading: each row's side, and the marks that mean nothing known."""

    sides: Integers
    unknown: list[str]


def read_qualifiers(context: Context, table: SampleTable, reported: Floats) -> tuple[Integers, list[str]]:
    """Gives each row's side or REJECTED, and the fields that say so: the one that was named, or else those found.

    `table.censoring` holds the marks in the value field itself.
    """
    if table.fields.qualifier:
        found = {table.fields.qualifier: _named_marks(context, table, table.fields.qualifier, reported)}
    else:
        found = _found_marks(context, table, reported)
    sides = table.censoring.copy()
    for name, marks in found.items():
        if marks.unknown:
            context.log.warn(qualifier_unknown(table.where(name), marks.unknown[:20]))
        added = (sides == MEASURED) & (marks.sides != MEASURED) & (marks.sides != REJECTED)
        if added[table.kept].any() and not table.fields.qualifier:
            context.log.warn(qualifier_read(table.where(name), table.fields.value, int(added[table.kept].sum())))
        sides = np.where(added | (marks.sides == REJECTED), marks.sides, sides)
    return sides, list(found)


def _found_marks(context: Context, table: SampleTable, reported: Floats) -> dict[str, Marks]:
    """Finds and reads the qualifier fields: the value's own, or else others by their names or by what they mark."""
    value = table.own_name(table.fields.value)
    names = table.layer.fields.names()
    candidates = [name for name in table.other_fields() if _may_hold_marks(table, name)]
    own = [
        name for name in (*own_qualifiers(value, names), *limit_companions(value, names, False)) if name in candidates
    ]
    found = {}
    for name in own or candidates:
        context.progress.check()
        distance = names.index(name) - names.index(value)
        is_repeated = _is_repeated(name, names)
        marks: Marks | None = None
        if own:
            marks = _named_marks(context, table, name, reported, is_given=False)
        elif _is_plainly_named(name) and takes_general(value, name, names) and not is_repeated:
            marks = _named_marks(context, table, name, reported, is_given=False)
            count = int(np.sum((np.isin(marks.sides, (BELOW, ABOVE)) & (table.censoring == MEASURED))[table.kept]))
            is_surely_ours = is_result(value) or distance == 1
            if count and not is_surely_ours and not _are_limits(table, reported, marks.sides, is_marked_as_such=True):
                context.log.warn(qualifier_ignored(table.where(name), value, count))  # It may be another analyte's.
                marks = None
        elif not is_repeated or abs(distance) == 1:
            marks = _marks_by_evidence(context, table, name, reported)
        if marks:
            found[name] = marks
    return found


def _may_hold_marks(table: SampleTable, name: str) -> bool:
    """Tells whether a field could be a qualifier: it is no id, measurement or limit, nor about another field."""
    if table.is_numeric(name):
        codes = range(-1, 11) if _is_plainly_named(name) else (0, 1)
        if not set(table.column(name, table.kept[:200])) <= {*codes, None}:
            return False
    is_limit = (
        has_word(name, LIMIT_WORD) and not has_word(name, _UNDETECTED_NAME) and not has_word(name, PLAIN_QUALIFIER)
    )
    if is_limit and not any(map(_is_mark_or_no, set(map(label_text, set(table.probe(name)))))):
        return False
    return name != table.fields.id and not table.names_another_field(name)


def _is_mark_or_no(text: str) -> bool:
    return text.casefold() in _FALSE or (not re.search(r"\d", text) and side_of(text) != MEASURED)


def _is_plainly_named(name: str) -> bool:
    """Tells a name such as “qualifier” or “detect_flag” from one such as “flag”, which may be about anything."""
    if has_word(name, PLAIN_QUALIFIER) or name_words(name) == {"remark", "cd"}:
        return not subject(name, QUALIFIER_WORD, LIMIT_WORD) & {"soil", "wrb", "field", "gps", "date", "time", "depth"}
    says_detection = has_word(name, _DETECTED_NAME) or has_word(name, _UNDETECTED_NAME) or name.startswith("<")
    is_neodymium = name == "Nd"
    return says_detection and not is_neodymium and not subject(name, QUALIFIER_WORD, LIMIT_WORD)


def _is_repeated(name: str, names: Sequence[str]) -> bool:
    """Tells whether a header is repeated, as Q, Q_2 and Q_3 are where each analyte has one beside it."""
    stem = re.sub(r"[\W_]*\d+$", "", name)
    return sum(re.sub(r"[\W_]*\d+$", "", other) == stem for other in names) > 1


def _labels(table: SampleTable, name: str) -> Array:
    column = table.column(name)
    texts = {cell: label_text(cell) for cell in set(column)}
    return np.array([texts[cell] for cell in column], dtype=object)


def _named_marks(context: Context, table: SampleTable, name: str, reported: Floats, is_given: bool = True) -> Marks:
    """Reads a field that is known to hold marks. Its name says whether yes means detected."""
    labels = _labels(table, name)
    says_detected = has_word(name, _DETECTED_NAME) and not has_word(name, _UNDETECTED_NAME)
    is_plain = says_detected or has_word(name, _UNDETECTED_NAME) or has_word(name, LIMIT_WORD)
    marks = _read_marks(table, labels, reported, _FALSE if says_detected else _TRUE, says_detected)
    if not (is_given or has_word(name, PLAIN_QUALIFIER) or is_plain):
        marks = Marks(marks.sides, [mark for mark in marks.unknown if len(mark) <= 3])  # The rest are remarks.
    is_flag = np.array([label.casefold() in _TRUE or label.casefold() in _FALSE for label in labels])
    if not np.any(is_flag & (marks.sides == BELOW)):
        return marks
    flagged, rest = _split(table, reported, marks.sides == BELOW)
    if not (is_given or is_plain or _are_limits(table, reported, marks.sides, is_marked_as_such=True)):
        # In a field such as “Cd_flag”, 1 may mean anything.
        if look_like_limits(rest, flagged, False):
            context.log.warn(qualifier_ignored(table.where(name), table.fields.value, len(rest)))
        return Marks(np.where(is_flag, MEASURED, marks.sides), marks.unknown)
    is_high = len(flagged) >= 5 and len(rest) >= 3 and share_below(rest, flagged) > 0.85
    if is_high and (not is_plain or look_like_limits(rest, flagged, False)):
        context.log.warn(qualifier_reversed(table.where(name)))
    return marks


def _read_marks(
    table: SampleTable, labels: Array, reported: Floats, below: frozenset[str], says_detected: bool = False
) -> Marks:
    """Gives each row's side from its label, and lists the unknown labels. `below` are the flags of a non-detect."""
    sides = np.zeros(len(labels), dtype=int)
    unknown = []
    distinct = sorted(set(labels[table.kept]) - {""})
    d_is_detected = says_detected or "nd" in map(str.casefold, distinct)
    for label in distinct:
        rows = labels == label
        mark = label.casefold()
        if mark in below:
            sides[rows] = BELOW
        elif mark in _TRUE or mark in _FALSE or _MEASURED_WORDS.fullmatch(mark) or (mark == "d" and d_is_detected):
            continue
        elif side := split_mark(label)[0]:
            sides[rows] = side
        elif _REJECTED_WORDS.fullmatch(mark):
            sides[rows] = REJECTED
        elif mark in _DOUBTFUL and (judged := _doubtful_side(table, reported, labels, label)) is not None:
            sides[rows] = judged
        elif not is_measured_flag(mark.replace("d", "") if len(mark) > 1 else mark):
            is_open = rows & np.isfinite(reported) & (table.censoring == MEASURED)
            unknown += [label] * bool(is_open[table.kept].any())
    return Marks(sides, unknown)


def _doubtful_side(table: SampleTable, reported: Floats, labels: Array, label: str) -> int | None:
    """Judges a letter by its values: limits repeat or are the lowest of all, and diluted samples are high."""
    is_other_letter = np.isin(labels, [*_DOUBTFUL, *map(str.upper, _DOUBTFUL)]) & (labels != label)
    marked, rest = _split(table, np.where(is_other_letter, np.nan, reported), labels == label)
    if not len(marked):
        return BELOW if label.casefold() in "qd" else None
    if not len(rest):
        return BELOW if len(set(marked)) <= 2 < len(marked) else None
    lowness = share_below(marked, rest)
    is_piled = piled_share(marked, rest) >= 0.7
    if (is_piled and lowness >= 0.5) or (marked.max() <= rest.min() and len(set(marked)) <= 2):
        return BELOW
    return MEASURED if label.casefold() == "d" and lowness < 0.3 and not is_piled else None


def _marks_by_evidence(context: Context, table: SampleTable, name: str, reported: Floats) -> Marks | None:
    """Reads a field whose name settles nothing, if the values that it marks look like limits."""
    probed = set(map(label_text, set(table.probe(name)))) - {""}
    parts = [split_mark(label) for label in probed]
    if any(side and limit for side, limit in parts):
        # Beside values with marks of their own it is another analyte, though both may be “<1” nearly everywhere.
        return None if table.censoring.any() else _repeated_text(table, name, reported)
    if not probed or len(probed) > _MOST_MARKS:
        return None
    is_named = has_word(name, QUALIFIER_WORD) and not subject(name, QUALIFIER_WORD)
    if {label.casefold() for label in probed} <= _TRUE | _FALSE:
        _question_flags(context, table, name, reported)
        return None
    has_marks = any(side for side, _ in parts)
    if not (has_marks or is_named):
        return None
    labels = _labels(table, name)
    marks = _read_marks(table, labels, reported, frozenset())
    # “U” may be a land use and “ND” a state, but these can hardly be anything else.
    is_explicit = any(
        side and re.match(r"(?i)[<>≤≥]|.*(detec|nachw|quanti|lo[dq])", label) for label, (side, _) in zip(probed, parts)
    )
    is_beside = abs(table.layer.field_index(name) - table.layer.field_index(table.fields.value)) == 1
    sides = np.where(marks.sides == REJECTED, MEASURED, marks.sides)
    suspects = [label for label in marks.unknown if _are_limits(table, reported, BELOW * (labels == label), False)]
    if _are_limits(table, reported, sides, is_explicit or is_named):
        return Marks(sides, suspects)
    is_sign = bool(probed & {"<", "≤", "<="}) and not sides[table.kept].all()
    if is_sign and is_beside and not _is_repeated(name, table.layer.fields.names()):
        context.log.warn(qualifier_ignored(table.where(name), table.fields.value, int(np.sum(sides[table.kept] != 0))))
    return Marks(0 * sides, suspects) if is_named and suspects else None


def _repeated_text(table: SampleTable, name: str, reported: Floats) -> Marks | None:
    """Reads the laboratory's own text, such as “<0.5”, beside the number 0.5. Other such fields are other analytes."""
    labels = _labels(table, name)
    parts = {label: split_mark(label) for label in set(labels)}
    numbers = {label: str(number).replace(",", ".") for label, (_, number) in parts.items()}
    same = {label: float(text) if re.fullmatch(r"\d*\.?\d+", text) else np.nan for label, text in numbers.items()}
    sides = np.array([parts[label][0] for label in labels], dtype=int)
    agrees = np.array([same[label] for label in labels]) == reported
    groups = [table.kept[(sides[table.kept] != MEASURED) == is_marked] for is_marked in (True, False)]
    return Marks(sides, []) if all(not len(rows) or agrees[rows].mean() > 0.9 for rows in groups) else None


def _question_flags(context: Context, table: SampleTable, name: str, reported: Floats) -> None:
    """Questions a field of yes and no in which one answer goes with one low value, over and over."""
    if table.censoring.any():
        return  # The values carry their own marks, so this is about something else, such as compliance.
    is_true = np.array([label.casefold() in _TRUE for label in _labels(table, name)])
    for rows in (is_true, ~is_true):
        flagged, rest = _split(table, reported, rows)
        is_rounding = len(set(rest)) < len(rest) / 4
        if len(flagged) >= 5 and not is_rounding and look_like_limits(flagged, rest, False):
            context.log.warn(qualifier_ignored(table.where(name), table.fields.value, len(flagged)))


def _split(table: SampleTable, reported: Floats, rows: Booleans) -> tuple[Floats, Floats]:
    """Gives the numbers of these rows and of the others, in the survey that has most of them, if five or more.

    One survey's limit may lie among another's measurements.
    """
    usable = (table.reasons == "") & np.isfinite(reported)
    for survey, count in Counter(table.survey[usable & rows]).most_common(1):
        if count >= 5 and np.any(usable & ~rows & (table.survey == survey)):
            usable &= table.survey == survey
    return reported[usable & rows], reported[usable & ~rows]


def _are_limits(table: SampleTable, reported: Floats, sides: Integers, is_marked_as_such: bool) -> bool:
    """Tells whether the marked rows hold no result, or numbers that look like limits."""
    side = BELOW if np.any(sides[table.kept] == BELOW) else ABOVE
    if not np.any(sides[table.kept] == side):
        return False
    marked, rest = _split(table, reported, sides == side)
    if not marked.any():
        return is_marked_as_such and side == BELOW
    if side == ABOVE:
        return look_like_limits(-marked, -rest, True) and is_marked_as_such
    return look_like_limits(marked, rest, is_marked_as_such)


@finding(Level.NOTE)
def qualifier_read(where: str, value: str, count: int) -> Words:
    """Another field marks values as detection limits, and they were read as such."""
    return f"{where} marks {counted(count, 'value')} of “{value}” as beyond a limit, and was read so.", ""


@finding(Level.SUSPICION)
def qualifier_unknown(where: str, marks: Sequence[str]) -> Words:
    """A field of qualifiers holds marks whose meaning is not known. If accepted, their values count as measured."""
    return (
        f"{where} holds marks whose meaning is not known: {listed((f'“{mark}”' for mark in marks), 12)}.",
        "Replace a mark by < if it means below the detection limit, by > if above an upper limit, and by R if the "
        "result is not to be used. Otherwise its values count as measured.",
    )


@finding(Level.SUSPICION)
def qualifier_ignored(where: str, value: str, count: int) -> Words:
    """Another field may mark values as detection limits, but doesn't say so. If accepted, they count as measured."""
    return (
        f"{where} seems to mark {counted(count, 'value')} of “{value}” as a limit, not a measurement.",
        "If <, 1 or yes marks the non-detects, give it as `qualifier_field`. If 1 or yes marks the measured values, "
        "rename it “detected”.",
    )


@finding(Level.SUSPICION)
def qualifier_reversed(where: str) -> Words:
    """The qualifier field marks the highest values as non-detects, so it probably means the opposite."""
    return (
        f"{where} marks the highest values as below the detection limit.",
        "If 1, true or yes marks the measured values, rename the field “detected”. If it marks the non-detects, "
        "rename it “censored”.",
    )
