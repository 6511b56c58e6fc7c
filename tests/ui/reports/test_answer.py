"""The answer's words and classes, for any numbers."""

import re
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from scipy.spatial import cKDTree

from soil_monitor import engine
from soil_monitor.engine.core.findings import CATALOGUE, Finding, Level
from soil_monitor.engine.model.provenance import Provenance
from soil_monitor.engine.prediction.answer.history import History, SurveyChange, SurveyStatus
from soil_monitor.engine.space.compass import side_of
from soil_monitor.ui.reports.answer import page, trust
from soil_monitor.ui.reports.answer.answer import Answer
from soil_monitor.ui.reports.answer.classes import Pattern, amount_classes, change_classes
from soil_monitor.ui.reports.answer.sentences import sentences
from soil_monitor.ui.reports.colours import sequential
from soil_monitor.ui.reports.names.areas import METRIC, US
from support.catalogue import wording_functions

GRID = engine.Grid(0, 100, 10, 10, 10, 10)
SEEDS = st.integers(0, 10**6)


def any_answer(seed):
    rng = np.random.default_rng(seed)
    count, size, limit = rng.integers(1, 5), rng.choice([1e-7, 1, 1e7]), rng.choice([None, 2.0])
    hectares = rng.choice([None, 0.03, 5e6])

    def estimate(scale):
        value = np.nan if rng.random() < 0.05 else scale * rng.normal()
        return engine.Estimate(value, value - scale * rng.random(), value + scale * rng.random(), 1.0)

    def extent(share):
        return (share, share.times(hectares) if hectares else None) if limit else (None, None)

    labels, odd = tuple(str(2000 + t) for t in range(count)), count > 2 and rng.random() < 0.4
    surveys = tuple(
        SurveyStatus(
            label,
            None,
            estimate(size),
            *extent(engine.Estimate(*np.sort(rng.random(3) ** 9)[[1, 0, 2]], 1)),
            engine.Sampled(),
            0,
            odd and t == 1,
        )
        for t, label in enumerate(labels)
    )
    changes = {two: SurveyChange(*two, estimate(size), *extent(estimate(0.2))) for two in combinations(range(count), 2)}
    pair = engine.Pair(0 if count > 1 else None, count - 1, limit=limit, below=rng.random() < 0.5)
    history = History(pair, hectares, 1.0, surveys, changes, estimate(size), rng.random() < 0.5, estimate(size))
    status = np.where(rng.random(GRID.shape) < rng.choice([0, 0.5, 1]), np.nan, size * rng.random(GRID.shape))
    signs = 0 * status + rng.choice([-1, 0, 1], GRID.shape) * (rng.random(GRID.shape) < rng.choice([0, 0.03, 1]))
    maps = engine.Maps(GRID, {"status": status, "change_significant": signs, "supported": 0 * status + 1}, 100, ())
    model = SimpleNamespace(labels=labels, provenance=Provenance("zinc", value_unit=rng.choice(["", "%", "ppm"])))
    return Answer(model, history, maps, rng.random() < 0.2)


@settings(max_examples=300)
@given(SEEDS)
def test_three_sentences_with_no_nan_and_no_direction_against_a_sign(seed):
    answer = any_answer(seed)
    changed, where, extent = (sentence for _, sentence in sentences(answer))
    for sentence in (changed, where, extent):
        assert not re.search(r"\b(nan|None|inf)\b|–|∞|by [−-]|[−-]\S+ \S+ (more|less) than|\. ", sentence), sentence
        assert sentence.endswith(".")
    if answer.pair.earlier is None:
        return
    change = answer.history.change(*answer.pair.surveys)
    assert ("zinc rose" in changed, "zinc fell" in changed) == (change.mean.low > 0, change.mean.high < 0)
    signs = answer.maps.values["change_significant"]
    assert ("rose clearly" in where, "fell clearly" in where) == ((signs == 1).any(), (signs == -1).any())
    assert "more than" not in extent or change.share.low > 0
    assert "less than" not in extent or change.share.high < 0


def grey(each):
    return np.dot(to_rgb(each.colour), [0.3, 0.59, 0.11])


def any_map(seed, size, skew):
    normal = np.random.default_rng(seed).normal(size=GRID.shape)
    values = size * (np.exp(skew * normal) if skew else normal)
    values[0] = np.nan
    return values


MAPS = st.builds(any_map, SEEDS, st.sampled_from([0, 1e-9, 1, 1e8]), st.sampled_from([0, 1, 3]))


@settings(max_examples=200)
@given(SEEDS)
def test_every_clear_change_of_the_mean_is_named_or_counted(seed):
    answer = any_answer(seed)
    if answer.pair.earlier is None or not answer.history.change(*answer.pair.surveys).mean.known:
        return
    text = sentences(answer)[0][1]
    clear = [pair for pair, change in answer.history.changes.items() if change.mean.low > 0 or change.mean.high < 0]
    named = re.findall(r"(?:rose|fell)(?: clearly)? from \d+ to \d+|since \d+ it (?:rose|fell)", text)
    assert len(named) + sum(map(int, re.findall(r"(\d+) further period", text))) == len(clear)


@given(MAPS, st.none() | st.floats(0.05, 0.95))
def test_every_cell_has_one_class_none_spans_the_limit_and_grey_keeps_them_apart(values, level):
    limit = level and float(np.nanquantile(values, level))
    classes = amount_classes(values, sequential(values), limit)
    assert (sum(each.cells for each in classes) == np.isfinite(values)).all()
    assert all(values[a.cells].min() > values[b.cells].max() for a, b in zip(classes, classes[1:]))
    assert all(a.label != b.label and abs(grey(a) - grey(b)) > 0.05 for a, b in combinations(classes, 2))
    assert limit is None or not any(values[each.cells].min() < limit < values[each.cells].max() for each in classes)


@given(MAPS, SEEDS)
def test_only_clear_change_has_a_strong_colour_and_each_direction_its_own_outline(values, seed):
    signs = np.sign(values) * np.random.default_rng(seed).integers(2, size=GRID.shape)
    classes = change_classes(values, signs)
    filled = [each for each in classes if each.pattern == Pattern.PLAIN]
    assert (sum(each.cells for each in filled) == np.isfinite(values)).all()
    for each in filled:
        (sign,) = set(signs[each.cells] + 0.0)
        assert grey(each) < 0.8 if sign else grey(each) > 0.9
        assert sign == each.label.startswith("Up") - each.label.startswith("Down")
    for pattern, sign in ((Pattern.OUTLINE, 1), (Pattern.DASHED, -1)):
        assert (sum(each.cells for each in classes if each.pattern == pattern) == (signs == sign)).all()


@given(st.lists(st.floats(0, 1), min_size=3, max_size=3), st.sampled_from([1e-6, 1]), st.sampled_from([METRIC, US]))
def test_no_area_reads_as_nothing_or_has_an_interval_without_width(shares, factor, units):
    low, value, high = 500 * factor * np.sort(shares)
    text = units.with_interval(engine.Estimate(value, low, high, 1.0), 500)
    assert not re.match(r"0\b(?!\.)", text) and not re.search(r"\((\S+) to \1\)", text)


def test_no_finding_brings_its_own_words_and_every_problem_has_plain_ones():
    wording_functions()
    assert {*trust.PLAIN, *trust.OF_A_SURVEY, *trust.BESIDE_THE_ANSWER} <= set(CATALOGUE)
    for code, (level, _) in CATALOGUE.items():
        text = trust.trust([Finding(max(level, Level.CAUTION), "θ of MAX_LAG", "nugget", code)], None)
        assert not re.search(r"θ|nugget|sill|varia|`|[A-Z]{3}", text), text
    assert "technical point" in trust.trust([Finding(Level.CAUTION, "", "", "range_at_bound")], None)
    assert trust.trust([Finding(Level.PROBLEM, "", "", "units_differ")], None).startswith("Do not act")


@pytest.mark.parametrize(
    ("rows", "columns", "side"),
    [
        ((0, 3), (0, 10), "north"),
        ((0, 10), (7, 10), "east"),
        ((7, 10), (0, 3), "south-west"),
        ((4, 6), (4, 6), "middle"),
    ],
)
def test_sides(rows, columns, side):
    cells = np.zeros(GRID.shape, dtype=bool)
    cells[slice(*rows), slice(*columns)] = True
    assert side_of(cells, np.ones(GRID.shape, dtype=bool), GRID) == side


@pytest.mark.parametrize("count", [3000, 50_000])
def test_thousands_of_marks_are_thinned_and_still_show_all_sampled_ground(count):
    xy = np.vstack([np.random.default_rng(1).uniform(0, 600, (count, 2)), [[1200, 1200]]])
    model = SimpleNamespace(samples=SimpleNamespace(xy=xy, survey=np.zeros(len(xy))), labels=["2020"])
    marks = page._samples(SimpleNamespace(model=model, pair=engine.Pair(None, 0)), 0).xy
    assert len(marks) == len(xy) if count == 3000 else len(marks) < 1000
    assert cKDTree(marks).query(xy)[0].max() < 30
