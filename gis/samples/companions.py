"""Tells from their names which columns describe a field: its unit, its qualifier and its detection limit.

A companion is a field's own where it names it, as “Cd_unit” does. One that names no field, such as “unit”, is general:
it describes the table's result.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ...engine.data.units import split_header

UNIT_WORD = re.compile(
    r"(result|value|mass|mess)?(units?|uom|einheit(en)?)|unit[ea]s?|unidade?s?|eenheid|enhet|enhed|dimension"
    r"|jednost\w+|единиц\w*|单位|単位"
)
LIMIT_WORD = re.compile(
    r"l?lo[dqr]|[mise]?dl|[mpe]?ql|m?rl|l[dq]|nwg|[nb]g|\w*(nachweis|bestimmungs|detectie|rapportage)gren\w+"
    r"|(det(ection)?|rep(orting)?)?lim(ite?)?|предел\w*|检出限"
)
_LIMIT_KIND = re.compile(r"method|detec\w*|det|quant\w*|rep|reporting|rilevabilita|lower|level|обнаружения")
QUALIFIER_WORD = re.compile(
    r"q|quals?|\w*qualifi(ers?|cateur|catore|cador)|calificador|q?flags?|[cz]ens(or\w*|ur\w*|iert)?|remarks?|remarque"
    r"|(non|not|un|is)?detect(s|ed|e|ado)?|(non)?detection|quantified|nachgewiesen|condition|operat(or|eur)|sign(e|o)?"
    r"|(vor)?zeichen|prefix|symbol|limietsymbool|non|not|nicht|is|nd|bdl|lt|below|under|less|than|kleiner"
)
PLAIN_QUALIFIER = re.compile(
    r"quals?|\w*qualifi(ers?|cateur|catore|cador)|calificador|qflag|[cz]ens(or\w*|ur\w*|iert)|operat(or|eur)"
    r"|vorzeichen|limietsymbool"
)
_RESULT_WORD = re.compile(
    r"(results?|values?|reported|conc(entrations?)?|(mess)?wert|ergebnis|valeur|valore?|resulta(t|do|at)|waarde)"
)
_FILLER = re.compile(r"measure(ment|d)?|mesure|medida|misura|report|lab|final|of|de|di|code|name|text|num(eric)?")
_ANALYTE_WORD = re.compile(
    r"constituents?|analy[dt]e?s?|analito|paramet(er|re|ro)s?|param|parm|determinand|chemical|compound|substance"
    r"|element|characteristic|stoff?|quantity"
)


class Companions(NamedTuple):
    """`general` is empty where the field is not the table's result."""

    own: list[str]
    general: list[str]


@lru_cache(maxsize=4096)
def name_words(name: str) -> frozenset[str]:
    """Splits a name into lower-case words, without accents or a unit: “ResultUnit” is result and unit."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[A-Z])", " ", split_header(name)[0])
    plain = "".join(char for char in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(char))
    return frozenset(re.findall(r"[^\W_]+", plain.casefold()))


@lru_cache(maxsize=16384)
def has_word(name: str, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, name_words(name)))


@lru_cache(maxsize=16384)
def subject(name: str, *roles: re.Pattern[str]) -> frozenset[str]:
    """Gives the words of a name that say whom it is about: cd for “Cd_result_unit”, and none for “unit”."""
    patterns = (*roles, _RESULT_WORD, _FILLER)
    return frozenset(word for word in name_words(name) if not any(each.fullmatch(word) for each in patterns))


@lru_cache(maxsize=4096)
def is_result(name: str) -> bool:
    """Tells whether a field is named like the one result of a laboratory's table, such as “value” or “ResultValue”."""
    return has_word(name, _RESULT_WORD) and not subject(name) - {"va"}


def names_analytes(name: str) -> bool:
    return has_word(name, _ANALYTE_WORD) and not subject(name, _ANALYTE_WORD) - {"short", "long", "nm", "nom", "du"}


def is_another_fields(column: str, field: str, names: Sequence[str]) -> bool:
    """Tells whether a column describes another field than this one, as “Cd_flag” does where the field is Zn."""
    words = name_words(column)
    own = subject(field)
    for other in names:
        about = subject(other)
        is_named = bool(about) and about < words and other not in (column, field)
        if is_named and not (own and about <= own <= words) and not _is_only_a_role(other):
            return True
    return False


def _is_only_a_role(name: str) -> bool:
    """Tells whether a name is such as “qualifier”, which “validator_qualifier” does not describe."""
    return not subject(name, QUALIFIER_WORD, UNIT_WORD) and name_words(name) != {"nd"}  # Nd is an element.


def takes_general(field: str, column: str, names: Sequence[str]) -> bool:
    """Tells whether a general column describes this field, and not a result that stands nearer to it."""

    def distance(name: str) -> int:
        return abs(names.index(name) - names.index(column))

    return is_result(field) or not any(distance(name) < distance(field) for name in filter(is_result, names))


def unit_companions(field: str, names: Sequence[str], or_general: bool) -> Companions:
    """Lists the columns that may hold a field's unit, likeliest first. What they hold decides."""
    found = Companions([], [])
    exact = f"{field}_unit"  # The words of “1,1,2-TCA” and of “1,2,2-TCA” are the same.
    following = names[names.index(field) + 1 :][:1]
    for column in names:
        is_named = has_word(column, UNIT_WORD)
        if column == field or not (is_named or column in following or or_general):
            continue
        about = subject(column, UNIT_WORD)
        is_cut_short = column in following and len(column) == 10 and column[:8] == f"{field}_unit"[:8]
        names_it = about <= subject(field) if about else name_words(field) < name_words(column)
        if is_cut_short or (is_named and names_it):
            found.own.append(column)
        # “cd” is short for “code” in some tables. A name that says nothing of units may be in any language.
        elif or_general and (not is_named or about <= {"cd"} or column in following):
            is_ours = not has_word(column, LIMIT_WORD) and takes_general(field, column, names)
            found.general.extend([column] if is_ours else [])
    if exact in names:
        found.own[:] = [exact]
    found.general.sort(key=lambda column: not has_word(column, UNIT_WORD))
    return found


def limit_companions(field: str, names: Sequence[str], or_general: bool = True) -> list[str]:
    """Lists the columns that are named like a field's detection limit: its own, or else the general ones."""
    found = Companions([], [])
    for column in names:
        if column == field or not has_word(column, LIMIT_WORD) or is_another_fields(column, field, names):
            continue
        about = subject(column, LIMIT_WORD, _LIMIT_KIND)
        if about and about <= subject(field):
            found.own.append(column)
        elif or_general and not about and takes_general(field, column, names):
            found.general.append(column)
    return found.own or found.general


def own_qualifiers(field: str, names: Sequence[str]) -> list[str]:
    """Lists the columns that are named like this very field's qualifier, such as “Cd_flag” or “Cd<LOD”."""
    own = subject(field)
    found = []
    for column in names:
        about = subject(column, QUALIFIER_WORD, LIMIT_WORD)
        names_it = about == own or (about < own and has_word(column, PLAIN_QUALIFIER))
        if column != field and about and names_it and (has_word(column, QUALIFIER_WORD) or "<" in column):
            found.append(column)
    return [column for column in found if column not in limit_companions(field, names, False) or "<" in column]
