"""Looks through a table's other fields for signs that its values are not all one quantity."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...engine.core.arrays import Floats, Integers
from ...engine.core.findings import Finding, Level, Words, finding
from ...engine.core.wording import listed
from ...engine.data.censoring import bias_findings, scarcity_findings
from ...engine.data.comparability import Batch, odd_survey_findings, ratio_findings
from ...engine.data.sites import site_numbers
from ...engine.data.times import natural_key, survey_times
from ...engine.data.units import basis_differs, read_basis
from ..context import Context
from .companions import has_word, is_result, names_analytes, subject
from .labels import label_text, read_labels
from .replicates import are_depth_intervals, check_replicates
from .table import ABOVE_LIMIT, NON_DETECT, SampleTable
from .unitfields import stated_units

_MOST_LEVELS = 50
_BASIS_WORD = re.compile(
    r"\w*basis|bezug\w*|speciation|fra[ck](t|c|z)i(on|one|e)|sieved?|sieb\w*|tamis\w*|tamiz|zeef|mesh|filt(ered|ration)"
    r"|expressed|hoedanigheid"
)
_BESIDE_BASIS = re.compile(r"sample|weight|wt|moisture|method|size|grain|reporting|total|or|dissolved|field|as|[mu]m")
_EXPLICIT_BASIS = re.compile(r"(?i)weight|\bwt\b|\b[dwf]w\b|gewicht|masse|substanz|poids|peso|dissol|filt|gelöst|\bas ")
_WEATHER_WORD = re.compile(r"seasons?|saison|\w*zeit|weather|wetter|witterung|periode?|conditions?|year|estacion|epoca")
_METHOD_WORD = re.compile(r"\w*method[eo]?|metodo|verfahren|digestion|extraction|extractant|aufschluss")
_DEPTH_NAME = re.compile(r"(?i)depth|tiefe|prof[ou]nd|diepte|глубин|深度|^(top|bottom)([_ ]\(?[cm]?m\)?)?$")
_OTHER_DEPTH = re.compile(r"(?i)water|wasser|well|snow|till|plou?g?h?w?|root|gw")


def check_samples(context: Context, table: SampleTable, xy: Floats | None = None, expected: Sequence[str] = ()) -> None:
    """Checks a table once the points of a site have the same coordinates, or else with `xy` for the kept rows.

    An algorithm that only prepares samples names the fields that are `expected` to divide a site's rows, such as the
    depths or the laboratory. It estimates nothing, so it may have any number of non-detects.
    """
    rows = table.kept
    where = table.where(table.fields.value)
    whole = batch_of(table, site_numbers(table.xy[rows] if xy is None else xy))
    # A table of several analytes also has several units, and what it needs is a filter on the analyte.
    if not check_replicates(context, table, whole.site, expected):
        check_other_fields(context, table, expected)
    context.log.warn(*table.of_units)
    if not expected:
        read = np.flatnonzero([reason in ("", NON_DETECT, ABOVE_LIMIT) for reason in table.reasons])
        context.log.warn(*scarcity_findings(where, table.censoring[read], table.survey[read]))
        context.log.warn(*bias_findings(table.censoring[read], table.survey[read], table.fields.non_detects))
    surveys = [whole.take(table.survey[rows] == label, f"survey {label}") for label in table.labels]
    units = stated_units(table, table.fields.value)
    is_stated = bool(units.columns) and all(units.rows[row] for row in rows)
    times = table.times or survey_times(table.labels)
    context.log.warn(*(ratio_findings(where, surveys, is_stated) or odd_survey_findings(where, surveys, times)))


def check_other_fields(context: Context, table: SampleTable, expected: Sequence[str] = ()) -> None:
    """Questions the fields that show rows of different analytes, bases, methods or depths."""
    for name in table.other_fields():
        context.progress.check()
        if name not in expected:
            context.log.warn(*_field_findings(table, name, has_layers=bool(expected)))


def batch_of(table: SampleTable, site: Integers, name: str = "") -> Batch:
    """Makes a batch of the kept rows."""
    return Batch(name, table.limits[table.kept], site, table.censoring[table.kept] != 0)


def _field_findings(table: SampleTable, name: str, has_layers: bool) -> list[Finding]:
    """Finds out whether a field with a few levels shows that the rows are of different things or depths."""
    is_telling = has_word(name, _BASIS_WORD) or _DEPTH_NAME.search(name)
    if table.is_numeric(name) and not is_telling:
        return []
    if not 1 < len(set(table.probe(name))) <= _MOST_LEVELS or table.names_another_field(name):
        return []
    cells = table.column(name, table.kept)
    labels = read_labels(cells)
    levels = [level for level, _ in Counter(filter(None, labels)).most_common()]
    if len(levels) < 2:
        return []
    if _shows_bases(table, name, labels):
        advice = table.filter_advice(name, cells[labels.index(levels[0])])
        remedy = f"Bring the results to one basis, and correct that field. {advice}"
        return [basis_differs(table.where(name), levels[:20], remedy)]
    if has_word(name, _METHOD_WORD) and _follows_surveys(table, labels):
        return [method_differs(table.where(name), levels[:20])]
    return [] if has_layers else _depth_findings(table, name, labels)


def _shows_bases(table: SampleTable, name: str, labels: Sequence[str]) -> bool:
    if names_analytes(name):
        return is_result(table.fields.value)
    bases = {label: read_basis(label) for label in set(labels) - {""}}
    if len({basis or label for label, basis in bases.items()}) < 2:
        return False
    if has_word(name, _BASIS_WORD) and subject(name, _BASIS_WORD, _BESIDE_BASIS) <= subject(table.fields.value):
        return not table.is_numeric(name) or _follows_surveys(table, labels)
    if len({basis and basis.kind for basis in bases.values()}) > 1 or None in bases.values():
        return False
    # A bare wet and dry may be habitats or seasons.
    is_by_survey = _follows_surveys(table, labels) and not has_word(name, _WEATHER_WORD)
    return is_by_survey or any(map(_EXPLICIT_BASIS.search, bases))


def _follows_surveys(table: SampleTable, labels: Sequence[str]) -> bool:
    """Tells whether two surveys each have four fifths of their rows at one level, and not at the same."""
    surveys = table.survey[table.kept].tolist()
    sizes = Counter(surveys)
    counts = Counter(zip(surveys, labels))
    usual = {level for (survey, level), count in counts.items() if level and count >= 0.8 * sizes[survey]}
    return len(usual) > 1


def _depth_findings(table: SampleTable, name: str, labels: Sequence[str]) -> list[Finding]:
    """Refuses surveys of different depths. Classes of slope look like depths, so other cases take a second sign."""
    is_named = bool(_DEPTH_NAME.search(name)) and not _OTHER_DEPTH.search(name)
    has_unit = any("cm" in label for label in set(labels))
    depths = [_depth_numbers(label) for label in labels]
    levels = sorted(set(labels) - {""}, key=natural_key)
    are_intervals = are_depth_intervals(set(levels))
    found = depths_differ(table.where(name), levels[:20])
    if (are_intervals or is_named) and _follows_surveys(table, depths):
        return [found]
    return [found.at(Level.CAUTION)] if are_intervals and (is_named or has_unit) else []


def _depth_numbers(label: str) -> str:
    """Spells “0 - 15 cm” and “0-15” alike."""
    return " ".join(map(label_text, re.findall(r"\d+(?:[.,]\d+)?", label))) or label


@finding(Level.SUSPICION)
def depths_differ(where: str, depths: Sequence[str]) -> Words:
    """The surveys were taken from different depths. It is a caution where the depths vary within the surveys."""
    return (
        f"{where} shows samples from different depths: {listed(depths, 4)}.",
        "A difference between depths would be mapped as one between places or surveys. Filter the layer to one depth, "
        "or bring all cores to the same depths with “Combine depths”.",
    )


@finding(Level.CAUTION)
def method_differs(where: str, methods: Sequence[str]) -> Words:
    """The surveys were measured by different methods."""
    return (
        f"{where} shows that the method changed between surveys: {listed(methods, 4)}.",
        "Any difference between the methods is taken as a change in the soil. Ask the laboratory whether they agree.",
    )
