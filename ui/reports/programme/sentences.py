"""Says which of a programme's properties rose, fell or passed their limit, and how far to trust that."""

from __future__ import annotations

from collections.abc import Sequence

from ....engine.core.findings import grade
from ....engine.core.wording import confidence_level, counted, listed, percent
from ....engine.prediction.estimate import Verdict
from ....engine.programme.verdicts import may_be_chance
from ..names.estimates import VERBS
from ..names.rates import signed_percent
from ..names.values import in_unit, shortened
from .results import ProgrammeAnswer, Property

_MOST_IN_FULL, _MOST_NAMED = 6, 12
_NEXT_TO_NONE = 0.005  # Less is written as under 1 %.


def short_name(name: str) -> str:
    return shortened(name, 30)


def programme_sentences(programme: ProgrammeAnswer) -> list[tuple[str, str]]:
    """Writes the answers of the first page, each with its question."""
    lines = _changes(programme) if programme.compared else [("Has it changed?", "One survey cannot show change.")]
    if limited := [each for each in programme.properties if each.answer.pair.limit is not None]:
        lines.append(("What is beyond its limit?", _limits(limited)))
    if refused := programme.refused:
        reason = refused[0].reason.partition(". ")[0].rstrip(".")
        why = f": {shortened(reason, 200)}. Its page has more." if len(refused) == 1 else ". Each one's page says why."
        lines.append(("What has no result?", _named([each.name for each in refused]) + why))
    return lines


def _named(names: Sequence[str]) -> str:
    return listed(map(short_name, names), _MOST_NAMED)


def _changes(programme: ProgrammeAnswer) -> list[tuple[str, str]]:
    def having(verdict: Verdict) -> list[Property]:
        return [each for each in programme.properties if each.verdict == verdict]

    lines = [(f"What {verb}?", _changed(having(verdict), programme)) for verdict, verb in VERBS.items()]
    rest = []
    if unclear := having(Verdict.UNCLEAR):
        rest.append(f"No clear change in {_named([each.name for each in unclear])}.")
    if doubted := [each.name for each in unclear if each.change and may_be_chance(each.change.mean)]:
        rest.append(f"Taken alone, {_named(doubted)} would show one, but among so many tests that may be chance.")
    if unjudged := having(Verdict.UNJUDGED):
        rest.append(f"Change can't be judged for {_named([each.name for each in unjudged])}.")
    return lines + [("And the rest?", " ".join(rest))] * bool(rest)


def _changed(properties: Sequence[Property], programme: ProgrammeAnswer) -> str:
    """Lists clear changes from the largest down, the first few also in their units."""
    if not properties:
        return "Nothing clearly."
    ordered = sorted(properties, key=lambda each: -abs(relative_change(each)))
    in_full = _MOST_IN_FULL if len(programme.properties) <= _MOST_NAMED else _MOST_IN_FULL // 2
    parts = [_one_change(each, rank < in_full, not programme.period) for rank, each in enumerate(ordered)]
    more = f"; and {len(parts) - _MOST_NAMED:,} more" * (len(parts) > _MOST_NAMED)
    return f"{'; '.join(parts[:_MOST_NAMED])}{more}."


def relative_change(each: Property) -> float:
    """Gives the area's change in per cent, or 0 where it has none."""
    return float(each.change.percent.value) if each.change and each.change.percent.known else 0.0


def _one_change(each: Property, in_full: bool, with_period: bool) -> str:
    answer = each.answer
    assert each.change is not None
    size = in_unit(abs(each.change.mean.value), answer.change_unit)
    if not each.change.percent.known:
        text = f"{short_name(each.name)} by {size}"
    else:
        text = f"{short_name(each.name)} by {signed_percent(relative_change(each))[1:]}\u00a0%"
        text += f" ({size})" * in_full
    return text + f" since {answer.label(each.surveys[0])}" * (with_period and in_full)


def _limits(limited: Sequence[Property]) -> str:
    """Says whose mean is beyond its limit, and on how much of the ground the others are."""

    def share(each: Property) -> float:
        return float(each.status.share.value) if each.status.share else float("nan")

    known = sorted((each for each in limited if share(each) >= 0), key=lambda each: -share(each))
    widespread = [each for each in known if share(each) >= _NEXT_TO_NONE]
    parts = []
    if widespread:
        clauses = [_extent(each, rank < _MOST_IN_FULL // 2) for rank, each in enumerate(widespread[:_MOST_NAMED])]
        more = f"; and {len(widespread) - _MOST_NAMED:,} more" * (len(widespread) > _MOST_NAMED)
        parts.append(f"{'; '.join(clauses)}{more}.")
    if on_average := [each.name for each in limited if each.is_beyond(each.status.mean.value)]:
        parts.append(f"For {_named(on_average)} even the mean is beyond it.")
    if slight := [each.name for each in known if each not in widespread]:
        parts.append(f"Under {percent(0.01)} of the ground is beyond it for {_named(slight)}.")
    if unjudged := [each.name for each in limited if each not in known]:
        parts.append(f"It can't be judged for {_named(unjudged)}.")
    return " ".join(parts)


def _extent(each: Property, in_full: bool) -> str:
    answer = each.answer
    status = each.status
    assert status.share is not None
    if not in_full:
        return f"{short_name(each.name)} on {percent(status.share.value)}"
    size = f" ({answer.area(status.hectares.value)}\u00a0{answer.area_units.symbol})" if status.hectares else ""
    return f"{short_name(each.name)} is {answer.beyond} on {percent(status.share.value)} of the ground{size}"


def programme_trust(programme: ProgrammeAnswer) -> str:
    """Names the properties by their grades. Their own pages give the reasons."""
    openings = {"problem": "Do not act yet on", "caution": "Use with care:", "good": "No check found a fault in"}
    parts = []
    for word, opening in openings.items():
        if names := [each.name for each in programme.properties if grade(each.findings) == word]:
            is_all = len(names) == len(programme.properties) > 2
            named = f"all {len(names)} properties" if is_all else listed(map(short_name, names), _MOST_IN_FULL + 2)
            parts.append(f"{opening} {named}.")
    if any(grade(each.findings) != "good" for each in programme.properties):
        parts.append("Each property's page says why.")
    if any(found.code == "limits_unmatched" for found in programme.findings):
        parts.append("Some of the limits name no property here: see the last page.")
    return " ".join(parts)


def adjustment(programme: ProgrammeAnswer) -> str:
    """Says how a change comes to be called clear."""
    if not programme.tests:
        return ""
    confidence = programme.first.pair.confidence
    return (
        f"“Clear” is adjusted for the number of tests: {counted(programme.tests, 'change')} of a mean, over all "
        f"properties, zones and surveys. Of those called clear, on average no more than "
        f"{confidence_level(round(1 - confidence, 9))} are chance (the false discovery rate, by Benjamini and "
        "Hochberg's rule). So a change can be unclear here although its interval, which is not adjusted, leaves out "
        "zero."
    )


def zone_sentences(programme: ProgrammeAnswer) -> list[tuple[str, str]]:
    """Says in how many zones each property rose, and fell."""
    lines = []
    for verdict, verb in VERBS.items():
        counts = [(each.zone_verdicts().count(verdict), each) for each in programme.compared]
        parts = [
            f"{short_name(each.name)} in {'all ' * (count == len(each.zones) > 1)}{counted(count, 'zone')}"
            for count, each in sorted(counts, key=lambda entry: -entry[0])
            if count
        ]
        lines.append((f"What {verb}?", f"{listed(parts, _MOST_IN_FULL + 2) or 'Nothing clearly, in any zone'}."))
    return lines if programme.compared else []
