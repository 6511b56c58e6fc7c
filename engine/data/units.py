"""Reads units of measurement as laboratories write them, and what a result refers to, such as dry weight."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..core.findings import Level, Words, finding
from ..core.wording import listed

_PREFIXES = {"": 0, "k": 3, "d": -1, "da": 1, "c": -2, "m": -3, "u": -6, "n": -9, "p": -12}
_RATIOS = {
    -2: r"(wt|gew|masse?|ma|m)?[-. ]*%|per ?cent|pct|pro[cz]ent|pour ?cent|por ?cien?to|percento",
    -3: r"‰|per ?mille?|promille",
    -6: r"ppm",
    -9: r"ppb",
}
# As powers of ten of a gram. A litre counts as a kilogram, since ppm stands for both.
_PER = {"kg": 3, "100g": 2, "g": 0, "l": 3, "100ml": 2, "ml": 0, "dm3": 3, "cm3": 0, "m3": 6}
_PER_SIZE = {"ha": ("area", 4), "m2": ("area", 0), "cm": ("length", -2), "m": ("length", 0)}
_QUOTIENT = re.compile(
    rf"(?P<prefix>{'|'.join(_PREFIXES)})(?P<base>g|t|mol|eq|bq|s)(?:c|\(\+\)|\+| \w{{1,5}})?"
    rf"(?: ?/ ?| per |[ .·*](?=\w+ ?\^?-1))(?P<per>{'|'.join([*_PER, *_PER_SIZE])})(?![a-z0-9]).*"
)
_SQUEEZED = re.compile(
    r"(?i)(?P<amount>[kmuµn]?g|t|[cm]?mol|meq|[dmuµ]s|bq)[_. ]?(?:per[_. ]?)?"
    r"(?P<per>kg|100_?g|g|l|[cd]?m3|ha|m2|(?<=[s_])c?m)(?:[_.]?-?1)?(?:_(?P<rest>\w+))?"
)
_METRES = {
    r"m|met(er|re)s?": 1.0,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r'in\.?|inch(es)?|"': 0.0254,
    r"ft\.?|feet|foot": 0.3048,
}
# Words after a unit that change nothing, as in “% by weight” and “mg/kg soil”.
_IDLE_WORDS = re.compile(r"\b(by|wt|weight|mass|w w|m m|soil|boden|sol|suelo|solo|sediment|per|1)\b")
_OTHER_UNIT = re.compile(r"[pnu]?ci/\w+|(lbs?|tons?|bu)/ac(re)?|cfu/\w+|mv|°[cf]|ntu|[km]pa|fraction")
_LATIN = str.maketrans("μмкглнта−", "umkglnta-")


class Basis(NamedTuple):
    """Spellings of one basis are equal. Two of one `kind` with different names can't be compared."""

    kind: str
    name: str


DRY, WET = Basis("weight", "dry"), Basis("weight", "wet")
_WORDS = {
    DRY: r"dry\w*|dried|d ?w[tb]?|d ?m|ds|t[smg]|ms|ps|s[eè]c(he|[oa]|co)?|trocken\w*"
    r"|dro(og|ge)\w*|t[oø]rr\w*|сух\w*|干\w*",
    WET: r"wet\w*|w ?w[tb]?|f[wmsg]|fresh|frisch\w*|feucht\w*|nass\w*|h?[uú]m[ie]d[eoa]|frais|fresc[oa]|nat|moist"
    r"|as received|v[aå]t\w*|сыр\w*|влажн\w*|湿\w*",
    Basis("fraction", "dissolved"): r"diss(olved|ous|oute|olvido)?|filt(ered|riert|r[eé]e?)|gel(ö|oe?)st|disuelt[oa]"
    r"|opgelost|disciolt[oa]|soluble",
    Basis("fraction", "total"): r"tot(a+le?)?|unfilt(ered|riert)|gesamt\w*",
}
_SIEVE = re.compile(r"(\d+(?:[.,]\d+)?) ?(mm|[μu]m|microns?)\b")
_SPECIES = re.compile(r"\b(?:as|als|en|como) (n|no[23]|nh[34]|p|po4|p2o5|k|k2o|s|so4|c|caco3|hco3)\b|[34][- ]([nps])$")


def read_basis(text: str) -> Basis | None:
    """Finds a basis among the words of a text, such as “Dry weight”, “gelöst”, “<63 µm” or “as NO3”."""
    plain = unicodedata.normalize("NFKC", text).casefold()
    words = " ".join(re.findall(r"[^\W_]+", plain))
    if sieve := _SIEVE.search(plain):
        millimetres = float(sieve[1].replace(",", ".")) / (1 if sieve[2] == "mm" else 1000)
        return Basis("sieve", f"{millimetres:g}")
    if species := _SPECIES.search(words):
        return Basis("species", species[1] or species[2])
    return next((basis for basis, pattern in _WORDS.items() if re.search(rf"\b({pattern})\b", words)), None)


@finding(Level.SUSPICION)
def basis_differs(where: str, levels: Sequence[str], remedy: str) -> Words:
    """The rows measured different things: wet and dry weight, dissolved and total, two sieves, or two analytes."""
    return (
        f"{where} shows that the samples measured different things: {listed((f'“{each}”' for each in levels), 4)}.",
        f"Their difference would be taken as one in the soil. {remedy}",
    )


class Unit(NamedTuple):
    """10 to the `power` of the base unit of its `kind`. Spellings of one unit are equal: ppm, mg/kg and µg g⁻¹."""

    kind: str
    power: int

    def factor_to(self, other: Unit) -> float | None:
        """Gives the factor that converts a value to the other unit, or None where they measure different things."""
        return 10.0 ** (self.power - other.power) if self.kind == other.kind else None


def _plain(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).casefold().strip(" []()").replace("га", "ha").translate(_LATIN)
    plain = re.sub(r"[ .·*]([cd]?m) ?\^?-([23])", r"/\1\2", plain)  # kg m⁻³ is kg/m3.
    return re.sub(r"^m[ck]g", "ug", plain).replace("100 ", "100")


def read_unit(text: str) -> Unit | None:
    plain = _plain(text)
    for power, pattern in _RATIOS.items():
        if re.match(rf"({pattern})(?!(?<=[a-z])[a-z])", plain):
            return Unit("g/mass", power)
    match = _QUOTIENT.fullmatch(plain)
    if not match:
        return None
    per, size = _PER_SIZE.get(match["per"]) or ("mass", _PER[match["per"]])
    is_megagram = plain.startswith("mg") and (match["per"] == "ha" or ("Mg" in text and match["per"] in ("m2", "m3")))
    is_tonne = match["base"] == "t" or is_megagram
    base = "g" if is_tonne else "mol" if match["base"] == "eq" else match["base"]
    return Unit(f"{base}/{per}", (6 if is_tonne else _PREFIXES[match["prefix"]]) - size)


def conversion_factor(unit: str, target: str) -> float | None:
    """Gives the factor that takes a value from one unit to another, or None unless arithmetic alone does it.

    So mg/L and mg/kg don't convert, nor do mg N/L and mg NO3/L, nor mg/kg dry and mg/kg wet.
    """
    if _plain(unit) == _plain(target):
        return 1.0
    if is_length(unit) and is_length(target):
        return _metres(unit) / _metres(target)
    own = read_unit(unit)
    other = read_unit(target)
    if not own or not other or unit_basis(unit) != unit_basis(target):
        return None
    return own.factor_to(other) if len({_medium(unit), _medium(target)} - {""}) < 2 else None


def conversion_factors(units: Sequence[str], target: str) -> dict[str, float] | None:
    """Gives each unit's factor to the target, or None unless every unit converts into every other."""
    factors = {unit: conversion_factor(unit, target) or 0.0 for unit in units}
    is_one_medium = len({_medium(unit) for unit in units} - {""}) < 2
    return factors if all(factors.values()) and is_one_medium else None


def commonest_first(counts: Mapping[str, int]) -> list[str]:
    """Orders units by how many results have them. Ties go by name, so that the order of the rows changes nothing."""
    return sorted(counts, key=lambda unit: (-counts[unit], unit))


def unit_basis(text: str) -> Basis:
    """Reads the further words of a unit, such as “wet” or “N”. Without any, a soil's results are of its dry weight."""
    plain = _plain(text)
    if match := _QUOTIENT.fullmatch(plain):
        rest = f"{plain[match.end('base') : match.start('per')]} {plain[match.end('per') :]}"
        rest = re.sub(r"^c\b|^\(\+\)", "", rest) if match["base"] == "mol" else rest
    else:
        rest = re.sub("|".join(f"^({pattern})" for pattern in _RATIOS.values()), "", plain)
    words = _IDLE_WORDS.sub("", " ".join(re.findall(r"\w+", rest))).split()
    basis = read_basis(" ".join(words)) if words else DRY
    if basis and basis.kind == "weight":
        # “mg N/kg dry” and “mg NO3/kg dry” still differ.
        words = [word for word in words if re.fullmatch(r"[npksc]|[a-z]+\d\w*", word)]
        return Basis("weight", " ".join([basis.name, *words]))
    return Basis("weight", " ".join([DRY.name, *(word for word in words if word != "as")]))


def _medium(text: str) -> str:
    """Tells whether a unit is per mass or per volume. Empty for such as ppm, which may be either."""
    match = _QUOTIENT.fullmatch(_plain(text))
    if not match:
        return ""
    return "mass" if match["per"].endswith("g") else "volume"


def _metres(text: str) -> float:
    return next((size for pattern, size in _METRES.items() if re.fullmatch(pattern, _plain(text))), 0.0)


def is_length(text: str) -> bool:
    return _metres(text) > 0


def is_unit(text: str) -> bool:
    """Tells whether a text names a unit, even one that can't be converted, such as pCi/L or mV."""
    return bool(read_unit(text) or is_length(text) or _OTHER_UNIT.fullmatch(_plain(text)))


def split_header(header: str, is_depth: bool = False) -> tuple[str, str]:
    """Splits a header such as “Cd (mg/kg)”, “Cd, ppm” or “cd_mg_kg” into a name and a unit, which may be empty.

    A bare “m” or “in” at the end could mean anything, so it is a unit only in a header that `is_depth`.
    """
    header = header.strip()
    for bracket in re.finditer(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\]]*)\]", header):
        unit = (bracket[1] or bracket[2] or "").strip()
        if is_unit(unit):
            name = f"{header[: bracket.start()].rstrip(' _,')} {header[bracket.end() :].strip(' _,')}".strip()
            return name or header, unit
    for gap in re.finditer(r"[ _,.]+(?:in )?|(?=[%‰])", header):
        name = header[: gap.start()]
        ending = header[gap.end() :]
        unit = _spelled_out(ending)
        is_doubtful = unit.casefold() in ("m", "in") and not is_depth
        if name and (read_unit(unit) or is_length(unit)) and not is_doubtful:
            return name, unit
    return header, ""


def _spelled_out(ending: str) -> str:
    """Restores a unit that was squeezed into a field's name: mg_kg and mgkg are mg/kg, and pct is %."""
    if re.fullmatch(r"(?i)pct|perc|per_?cent", ending):
        return "%"
    match = _SQUEEZED.fullmatch(ending)
    if not match:
        return ending.replace("_", " ").strip()
    amount = "Mg" if match["amount"] == "Mg" and match["per"].lower() in ("ha", "m3") else match["amount"].lower()
    amount = {"ds": "dS", "ms": "mS", "us": "µS", "ug": "µg", "bq": "Bq"}.get(amount, amount)
    per = "L" if match["per"] in "lL" else match["per"].lower()
    return f"{amount}/{per} {(match['rest'] or '').replace('_', ' ')}".strip()
