"""The answer in three sentences: whether it has changed and how fast, where, and on how many hectares."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ....engine.core.wording import capitalized, counted, listed, number, percent
from ....engine.prediction.estimate import Estimate, Verdict
from ....engine.programme.verdicts import may_be_chance
from ....engine.space.compass import side_of
from ..names.estimates import (
    VERBS,
    VERDICTS,
    change_clause,
    ends,
    interval,
    level_clause,
    signed,
    size_of,
)
from ..names.rates import half_life, per_year
from ..names.values import in_unit, shortened
from .answer import Answer, ground_name, joined
from .changes import other_clear_areas, other_clear_changes
from .status import how_high, how_sure

_NEARLY_ALL = 0.7
_MOST_BY_PAIRS = 6
"""With more surveys, the trend says more than the changes between them."""
_ALL_BUT_ROUNDING = 0.995


def sentences(answer: Answer) -> list[tuple[str, str]]:
    """Writes the three answers, each with its question."""
    last = ("How high is it?", _level(answer))
    if answer.pair.limit is not None:
        last = (f"How much is {'below' if answer.pair.below else 'above'} the limit?", _extent_and_its_changes(answer))
    if answer.pair.earlier is None and answer.scope.apart is None:
        first = ("How high is it?", how_high(answer, _part(answer)) + _without_suspects(answer))
        last = ("How sure is the map?", how_sure(answer)) if answer.pair.limit is None else last
        return [first, ("Where?", _where_extreme(answer)), last]
    if answer.pair.earlier is None:
        return [
            ("Has it changed?", _no_common_ground(answer) + _without_suspects(answer)),
            ("Where?", _where_extreme(answer)),
            last,
        ]
    where = _share_changed(answer) + _where_changed(answer)
    return [("Has it changed?", _change(answer) + _without_suspects(answer)), ("Where?", where), last]


def _without_suspects(answer: Answer) -> str:
    """Gives the headline again without the samples that it hangs on, if there are any."""
    found = answer.without_suspects
    if found is None:
        return ""
    confidence = answer.pair.confidence
    if answer.pair.earlier is None:
        clause = level_clause("the mean", found.estimate, answer.unit, confidence)
    else:
        clause = change_clause("the mean", found.estimate, answer.period, answer.unit, confidence)
    names = listed(shortened(name, 20) for name in found.names)
    return f" Without {counted(len(found.names), 'suspect sample')} ({names}), {clause}."


def _share_changed(answer: Answer) -> str:
    """Says on how much of the ground it rose, or fell if that is more, whether or not single places show it."""
    share = answer.risen
    if share is None:
        return ""
    verdict = Verdict.ROSE if share.value >= 0.5 else Verdict.FELL
    if verdict == Verdict.FELL:
        share = Estimate(1 - share.value, 1 - share.high, 1 - share.low, share.variance)
    if share.low > _ALL_BUT_ROUNDING:
        return f"It {VERBS[verdict]} on nearly all of {_that_ground(answer)}. "
    limits = interval(share, answer.pair.confidence, percent)
    return f"It {VERBS[verdict]} on an estimated {percent(share.value)} of {_that_ground(answer)} ({limits}). "


def _part(answer: Answer) -> str:
    """Says which part of the area the answer is for, such as “in the sampled part (40 % of the area, …)”."""
    left_out = answer.scope.left_out
    if left_out is None:
        return ""
    whole = answer.cells | left_out
    share = percent(int(answer.cells.sum()) / max(int(whole.sum()), 1))
    side = _side(answer, answer.cells, whole)
    return f"in {answer.ground} ({share} of {ground_name(answer.scope.origin)}{side})"


def _no_common_ground(answer: Answer) -> str:
    mean = answer.history.surveys[answer.pair.later].mean
    later = answer.pair.later
    assert answer.scope.apart is not None
    surveys = f"{answer.label(answer.scope.apart)} and {answer.label(later)}"
    start = f"Change can't be judged, since {surveys} sampled different ground"
    subject = f"mean {answer.name}{answer.during(later)}"
    text = level_clause(subject, mean, answer.unit, answer.pair.confidence)
    if not mean.known:
        return f"{start}, and {text}."
    if part := _part(answer):
        return f"{start}: {part}, {text}; the rest can't be judged."
    return f"{start}: {text}."


def _change(answer: Answer) -> str:
    change = answer.history.change(*answer.pair.surveys).mean
    mean = answer.history.surveys[answer.pair.later].mean
    text = change_clause(f"mean {answer.name}", change, answer.period, answer.unit, answer.pair.confidence)
    if not change.known:
        return f"{capitalized(text)}."
    part = _part(answer)
    text = capitalized(f"{part}, {text}" if part else text)
    if change.verdict in VERBS and mean.known:
        text += f", to {answer.amount(mean.value)}"
    text += ", which among so many tests may be chance" * may_be_chance(change)
    rest = part and "in the rest, change can't be judged"
    last_step = _last_step(answer)
    if _is_long(answer) and (trend := _rate(answer)):
        return f"{capitalized(trend)}. {'; '.join(filter(None, [text, last_step, rest]))}."
    later = answer.pair.later
    others = other_clear_changes(answer, [answer.pair.surveys, *[(later - 1, later)] * bool(last_step)])
    return "; ".join(filter(None, [text, others, last_step, _rate(answer), rest])) + "."


def _is_long(answer: Answer) -> bool:
    return len(answer.history.surveys) > _MOST_BY_PAIRS


def _rate(answer: Answer) -> str:
    history = answer.history
    odd = [answer.label(survey) for survey, each in enumerate(history.surveys) if each.out_of_line]
    rate = history.rate_in_line if odd else history.rate
    apart = f"{listed(odd, 3)} {'is' if len(odd) == 1 else 'are'} out of line"
    if rate is None:
        return apart if odd else ""
    if not rate.known:
        return apart if odd else "the trend over all surveys can't be judged"
    speed = f"{joined(signed(rate.value), answer.change_unit)} a year ({ends(rate, signed)})"
    if history.in_percent and history.percent_rate:
        speed = ", ".join(filter(None, [per_year(history.percent_rate), half_life(history.percent_rate)]))
    if odd:
        return f"{apart}, and without {'it' if len(odd) == 1 else 'them'} the trend is {speed}"
    if len(history.surveys) == 2:
        return f"that is {speed}"
    judged = sum(each.mean.known for each in history.surveys)
    surveys = f"all {judged} surveys" if judged == len(history.surveys) else f"the {judged} surveys that cover it"
    return f"over {surveys} the trend is {speed}{'' if history.steady else ', but unsteady'}"


def _last_step(answer: Answer) -> str:
    earlier, later = answer.pair.surveys
    if later - earlier < 2 or any(each.out_of_line for each in answer.history.surveys[later - 1 : later + 1]):
        return ""
    change = answer.history.change(later - 1, later).mean
    if not change.known:
        return ""
    if change.verdict in VERBS:
        size = in_unit(abs(change.value), answer.change_unit)
        return f"since {answer.label(later - 1)} it {VERBS[change.verdict]} by {size}"
    return f"since {answer.label(later - 1)} there is no clear change"


def _side(answer: Answer, cells: np.ndarray, whole: np.ndarray | None = None) -> str:
    """Says on which side most of the cells lie, of the whole or else of the answer's ground."""
    side = side_of(cells, answer.cells if whole is None else whole, answer.maps.grid)
    where = "near" if side == "edge" else "towards" if side.endswith(" end") else "in"
    return f", mostly {where} the {side}" if side else ""


def _that_ground(answer: Answer) -> str:
    """Names the answer's ground, in short where the first sentence has named it as a part."""
    return "that part" if answer.scope.left_out is not None and _is_judged(answer) else answer.ground


def _is_judged(answer: Answer) -> bool:
    """Says whether the area's mean is known in the pair's surveys."""
    return all(answer.history.surveys[survey].mean.known for survey in answer.pair.surveys)


def _is_inflated(answer: Answer) -> bool:
    """Says whether the maps are withheld everywhere, as they are where the back-transform inflates all means."""
    return not np.isfinite(answer.maps.values["status"]).any()


def _where_changed(answer: Answer) -> str:
    """Says on how much of the map, and on which side, the change is clear."""
    signs = answer.maps.values["change_significant"]
    parts = list[str]()
    if not np.isfinite(signs).any():
        return "Where it changed can't be judged."
    mapped = int(answer.cells.sum())
    shares = {sign: int((signs == sign).sum()) / mapped for sign in VERBS}
    for sign in sorted(shares, key=lambda sign: -shares[sign]):
        if share := shares[sign]:
            size = answer.history.hectares and answer.area(share * answer.history.hectares)
            extent = percent(share) + ("" if parts else f" of {_that_ground(answer)}")
            extent += f" ({size} {answer.area_units.symbol})" if size and size != "0" else ""
            side = _side(answer, signs == sign) if share < _NEARLY_ALL else ""
            parts.append(f"{VERDICTS[sign]} on {extent}{side}")
    mean_is_clear = not answer.centred and answer.history.change(*answer.pair.surveys).mean.verdict in VERBS
    if not parts:
        text = "No part of the map shows a clear change" + " beside the area's mean change" * answer.centred
        text += ", since single places are less well known than the mean" if mean_is_clear else ""
    else:
        rest = parts[1] if len(parts) == 2 else f"nowhere clearly {VERBS[min(shares, key=shares.__getitem__)]}"
        text = f"{'Beside the mean change, it' if answer.centred else 'It'} {parts[0]}, and {rest}"
        if mean_is_clear and sum(shares.values()) < _NEARLY_ALL:
            text += "; elsewhere the map is too uncertain to tell"
        elif max(shares.values()) < (1 - answer.pair.confidence) / 2:
            text += "; so small a share could be chance"
    return f"{text}{_zones_changed(answer)}."


def _zones_changed(answer: Answer) -> str:
    """Says how many zones changed clearly, and which most."""
    if answer.zones is None:
        return ""
    change = answer.zones.means.change
    verdicts = change.verdict
    unjudged = int(np.count_nonzero(verdicts == Verdict.UNJUDGED))
    if unjudged == len(verdicts) or _is_inflated(answer):
        return "; the zones can't be judged"
    parts = []
    for verdict in VERBS:
        found = np.flatnonzero(verdicts == verdict)
        if len(found):
            most = found[np.abs(change.value[found]).argmax()]
            size = in_unit(abs(change.value[most]), answer.change_unit)
            which = f"{'most in ' if len(found) > 1 else ''}“{shortened(answer.zones.names[most], 40)}”, by {size}"
            parts.append(f"{VERDICTS[verdict]} in {len(found):,} ({which})")
    text = f"; of {counted(len(verdicts), 'zone')}, the mean {' and '.join(parts) or 'changed clearly in none'}"
    return f"{text}, and {unjudged:,} can't be judged" if unjudged else text


def _where_extreme(answer: Answer) -> str:
    status = answer.maps.values["status"]
    sign = -1 if answer.pair.below else 1
    word = "lowest" if answer.pair.below else "highest"
    values = sign * status[np.isfinite(status)]
    if not len(values):
        return f"Where it is {word} can't be judged."
    if number(float(values.min())) == number(float(values.max())):
        return "The map shows no difference from place to place."
    edge = float(np.quantile(values, 0.9))
    side = _side(answer, sign * status >= edge).lstrip(", ") or "in several parts of the area"
    text = f"The {word} tenth of the map, {'under' if sign < 0 else 'over'} {answer.amount(sign * edge)}, lies {side}"
    if answer.zones and not _is_inflated(answer) and np.isfinite(means := answer.zones.means.values("status")).any():
        most = int(np.nanargmax(np.where(np.isfinite(means), sign * means, np.nan)))
        text += f"; of {counted(len(means), 'zone')}, “{shortened(answer.zones.names[most], 40)}” has the {word} mean, "
        text += answer.amount(means[most])
    return f"{text}."


def _level(answer: Answer) -> str:
    status = answer.maps.values["status"]
    ending = f"no limit was given to count {answer.area_units.name if answer.history.hectares else 'a share'} against."
    if not np.isfinite(status).any():
        return f"Its level can't be judged; {ending}"
    low, high = np.quantile(status[np.isfinite(status)], [0.05, 0.95])
    return (
        f"Nine tenths of the map{answer.during(answer.pair.later)} lie between {number(low)} and "
        f"{answer.amount(high)}; {ending}"
    )


def _extent_and_its_changes(answer: Answer) -> str:
    """Adds to the extent beyond the limit any clear change in it between other surveys."""
    others = "" if answer.pair.earlier is None or _is_long(answer) else other_clear_areas(answer)
    return f"{_extent(answer).removesuffix('.')}; {others}." if others else _extent(answer)


def _extent(answer: Answer) -> str:
    """Says how much of the ground is beyond the limit, and how that has changed."""
    history = answer.history
    pair = answer.pair
    now = history.surveys[pair.later]
    start = f"{answer.name}{answer.during(pair.later)} was {answer.beyond}"
    if now.share is None or not now.share.known:
        return f"The area on which {start} can't be judged."
    share = f"{percent(now.share.value)} of {_that_ground(answer)}"
    if now.hectares is None:
        is_sure = percent(now.share.low) == percent(now.share.high)
        text = f"On {share}{'' if is_sure else f' ({interval(now.share, pair.confidence, percent)})'}, {start}"
    else:
        text = f"On {answer.area_with_interval(now.hectares, in_a_sentence=True)}, or {share}, {start}"
    if pair.earlier is None:
        return f"{text}."
    step = history.change(*pair.surveys)
    before = history.surveys[pair.earlier]
    change = step.hectares or step.share
    then = before.hectares or before.share
    if change is None or then is None or not (change.known and then.known):
        return f"{text}."
    write: Callable[[float], str] = answer.area if step.hectares else lambda share: number(100 * share, 2)
    when = answer.label(pair.earlier)
    if change.verdict in VERBS and write(abs(change.value)) != "0":
        size = f"{write(abs(change.value))} {answer.area_units.symbol if step.hectares else 'percentage points'}"
        return (
            f"{text}: {size} {'more' if change.value > 0 else 'less'} than in {when} ({ends(size_of(change), write)})."
        )
    earlier = answer.area_units.with_symbol(then.value, history.hectares) if history.hectares else percent(then.value)
    return f"{text}: no clear change from {earlier} in {when}."
