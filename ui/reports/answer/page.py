"""What stands on the one page. Every string is plain text. `ui/desktop/layouts` sets it out."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from shapely.geometry.base import BaseGeometry

from ....engine.core.arrays import Booleans
from ....engine.core.findings import Finding, grade
from ....engine.core.wording import counted, listed, percent, round_label, with_unit
from ....engine.prediction.estimate import Estimate
from ....engine.space.area import Outline
from ....engine.space.grid import Bounds, Grid, Window
from ....engine.validation.theta import Theta
from ..colours import INK, PROBABILITY, ColourScale, colour_scale
from ..names.estimates import telling_apart
from ..names.values import shortened
from ..plots.figures import picture
from ..plots.history import TimeSeries, history_figure
from .answer import Answer, ground_name
from .classes import MapClass, Marks, Pattern, amount_classes, change_classes
from .sentences import sentences
from .tables import mean_series
from .trust import trust

LONGEST_TITLE = 400
_MOST_ROWS = 10
_UNJUDGED = "#dcdfe3"
_MARKS_ACROSS = 60
"""Thousands of marks would hide a map, so then one stands for all the sites in a square of about a millimetre."""
_MM_PER_INCH, _DOTS_PER_INCH = 25.4, 300
_PER_CENT = ColourScale((0, 20, 40, 60, 80, 100), PROBABILITY.ramp)


@dataclass(frozen=True, eq=False)
class PageMap:
    """`name` is a plain word, for its layer and its items."""

    name: str
    heading: str
    classes: Sequence[MapClass]
    marks: Sequence[Marks] = ()


@dataclass(frozen=True, eq=False)
class Page:
    """`plot(width, height)` takes millimetres, and gives a PNG. The `table`'s first row heads its columns.

    A page may lack maps, a plot or a table. It needs a `grid` only for classes of cells.
    """

    title: str
    subtitle: str
    answers: Sequence[tuple[str, str]]
    grade: str
    trust: str
    maps: Sequence[PageMap]
    grid: Grid | None
    bounds: Bounds
    crs: str
    zones: Sequence[tuple[str, BaseGeometry]]
    history_heading: str
    plot: Callable[[float, float], bytes] | None
    table: Sequence[Sequence[str]]
    method: str


def summary_page(answer: Answer, findings: Sequence[Finding], check: Theta | None, title: str = "") -> Page:
    """Gathers all that the page shows: its sentences, maps, plot and table."""
    several = len(answer.model.labels) > 1
    zones = answer.zones
    each_survey = (" in each survey" if answer.scope.left_out is None else ", by survey") * several

    audited = answer.audited
    series = mean_series(answer)
    if audited:
        means, low, high = np.array(audited.means, dtype=float).T
        series = TimeSeries(series.quantity, audited.labels, audited.times, means, low, high, answer.pair.confidence)

    @lru_cache(maxsize=1)
    def plot(width: float, height: float) -> bytes:
        figure = history_figure([series], width / _MM_PER_INCH, height / _MM_PER_INCH)
        figure.set_dpi(_DOTS_PER_INCH)
        return picture(figure, "").png

    return Page(
        title=shortened(title, LONGEST_TITLE) or default_title(answer),
        subtitle=audited.subtitle if audited else subtitle(answer),
        answers=[(question, _kept_together(sentence, answer.unit)) for question, sentence in page_answers(answer)],
        grade=grade(findings),
        trust=trust(findings, check),
        maps=page_maps(answer),
        grid=answer.maps.grid,
        bounds=_mapped_bounds(answer),
        crs=answer.model.provenance.crs,
        zones=[(shortened(name, 24), shape) for name, shape in zip(zones.names, zones.shapes) if shape.area]
        if zones
        else [],
        history_heading=f"T{_whole(answer)[1:]}{each_survey}, with {answer.level} intervals",
        plot=plot if np.isfinite(series.values).sum() > 1 else None,
        table=audited.table if audited else _table(answer),
        method=_method(answer),
    )


def page_answers(answer: Answer) -> list[tuple[str, str]]:
    """Writes each question with its answer. Beside a probability sample's, the maps only say where."""
    if answer.audited is None:
        return sentences(answer)
    _, where, _ = sentences(replace(answer, risen=None))
    return [*answer.audited.answers, where]


def _whole(answer: Answer) -> str:
    return "the whole area" if answer.ground == ground_name(Outline.GIVEN) else answer.ground


def _kept_together(sentence: str, unit: str) -> str:
    """Keeps a line from ending between a number and its unit."""
    return re.sub(rf"(?<=\d) (?=(ha|acres|{re.escape(unit or 'ha')})(?!\w))", "\u00a0", sentence)


def default_title(answer: Answer) -> str:
    if answer.audited:
        return answer.audited.title
    subject = f"{'Map' if len(answer.model.labels) == 1 else 'Monitoring'} of {answer.name}"
    return subject if answer.model.labels == ("1",) else f"{subject}, {answer.period}"


def subtitle(answer: Answer) -> str:
    """Names the value with its unit, the ground with its size, and the samples."""
    model = answer.model
    size = answer.history.hectares
    ground = f"{answer.area(size)} {answer.area_units.symbol}" if size else ""
    if answer.ground != ground_name(Outline.GIVEN):
        ground = f"For {answer.ground}{f', {ground}' if ground else ''}"
    surveys = counted(len(model.samples), "sample") + f" in {len(model.labels):,} surveys" * (len(model.labels) > 1)
    return " · ".join(filter(None, [with_unit(answer.name, answer.unit), ground, surveys]))


def page_maps(answer: Answer) -> list[PageMap]:
    """Makes the page's two maps: status, and change or what takes its place with one survey."""
    values = answer.maps.values
    pair = answer.pair
    status = values["status"]
    when = answer.during(pair.later)
    classes = amount_classes(status, colour_scale("status", values), pair.limit)
    if pair.limit is not None:
        label = f"{'Below' if pair.below else 'Above'} {round_label(pair.limit)}"
        classes.append(MapClass(label, status < pair.limit if pair.below else status > pair.limit, Pattern.OUTLINE))
    maps = [("status", with_unit(f"{answer.name}{when}", answer.unit), classes, [pair.later])]
    if pair.earlier is not None:
        subject = "Change less its mean" if answer.centred else "Change"
        heading = with_unit(f"{subject}, {answer.period}", answer.change_unit)
        classes = change_classes(values["change"], values["change_significant"])
        maps.append(("change", heading, classes, list(pair.surveys)))
    elif pair.limit is not None:
        chances = amount_classes(100 * values["exceedance"], _PER_CENT)
        maps.append(("chance", f"Chance of being {answer.beyond} (%)", chances, [pair.later]))
    else:
        heading = with_unit("Typical error of the map", answer.change_unit)
        classes = amount_classes(values["status_error"], colour_scale("status_error", values))
        maps.append(("error", heading, classes, [pair.later]))
    return [
        PageMap(name, heading, _with_ground(answer, classes), [_samples(answer, survey) for survey in surveys])
        for name, heading, classes, surveys in maps
    ]


def _samples(answer: Answer, survey: int) -> Marks:
    """Marks a survey's sites: with white dots in the later survey, and dark crosses in the earlier."""
    samples = answer.model.samples
    xy = np.unique(samples.xy[samples.survey == survey], axis=0)
    if len(xy) > _MARKS_ACROSS**2:
        squares = np.floor(xy * _MARKS_ACROSS / np.ptp(xy, axis=0).max())
        xy = xy[np.unique(squares, axis=0, return_index=True)[1]]
    label = "Sample" if len(answer.model.labels) == 1 else f"Sample, {shortened(answer.label(survey), 14)}"
    return Marks(label, xy) if survey == answer.pair.later else Marks(label, xy, INK, "cross")


def _with_ground(answer: Answer, classes: Sequence[MapClass]) -> list[MapClass]:
    """Adds to a map's classes where it has no value, where it is extrapolated, and the outline of the ground."""
    coloured = np.any([np.zeros_like(answer.cells), *(each.cells for each in classes if each.colour)], axis=0)
    outline = "Near the samples" if answer.scope.origin == Outline.NEAR_SAMPLES else "Mapped area"
    if answer.scope.left_out is not None:
        outline = "In both surveys" if len(answer.pair.surveys) > 1 else "Sampled part"
    added = [
        MapClass("Can't be judged", _whole_area(answer) & ~coloured, colour=_UNJUDGED),
        MapClass("Extrapolated", coloured & (answer.maps.values["supported"] == 0), Pattern.HATCHED),
        MapClass(outline, answer.cells, Pattern.EDGE),
    ]
    return [each for each in (*classes, *added) if not each.is_empty]


def _whole_area(answer: Answer) -> Booleans:
    return answer.cells if answer.scope.left_out is None else answer.cells | answer.scope.left_out


def _mapped_bounds(answer: Answer) -> Bounds:
    rows, columns = np.nonzero(_whole_area(answer))
    if not len(rows):
        return answer.maps.grid.bounds
    window = Window(int(rows.min()), int(columns.min()), int(np.ptp(rows)) + 1, int(np.ptp(columns)) + 1)
    return answer.maps.grid.part(window).bounds


def _table(answer: Answer) -> list[list[str]]:
    """Writes a row for each of the surveys that the page lists."""

    def cell(estimate: Estimate | None, write: Callable[[float], str]) -> str:
        if estimate is None or not estimate.known:
            return "can't be judged"
        value, low, high = map(write, (estimate.value, estimate.low, estimate.high))
        return value if low == high else f"{value} ({low} to {high})"

    surveys = answer.history.surveys
    has_limit = answer.pair.limit is not None
    rows = [["Survey", "Sites", with_unit("Mean", shortened(answer.unit, 16))]]
    if has_limit:
        measure = answer.area_units.name.capitalize() if answer.history.hectares else "Share"
        rows[0].append(f"{measure} {shortened(answer.beyond, 24)}")
    count = min(len(surveys), _MOST_ROWS)
    evenly = np.linspace(len(surveys) - 1, 0, count).round().astype(int).tolist()
    shown = sorted(list(dict.fromkeys([*answer.pair.surveys, *evenly]))[:count])
    for survey in shown:
        each = surveys[survey]
        rows.append([shortened(each.label, 14), f"{each.sampled.sites:,}", cell(each.mean, telling_apart(each.mean))])
        if has_limit:
            area = each.hectares
            rows[-1].append(answer.area_with_interval(area) if area and area.known else cell(each.share, percent))
    if len(shown) < len(surveys):
        rows.append([f"{len(surveys) - len(shown):,} more", *[""] * (len(rows[0]) - 1)])
    return [row[1:] for row in rows] if answer.model.labels == ("1",) else rows


def _method(answer: Answer) -> str:
    """Writes the note on how the figures were made."""
    model = answer.model
    pair = answer.pair
    counts = (f"{count:,}{answer.during(survey)}" for survey, count in enumerate(model.samples.counts))
    samples = listed(counts) if len(model.labels) <= 7 else f"{len(model.samples):,} in {len(model.labels):,} surveys"
    sources = (*model.provenance.covariates, *model.provenance.classes, *model.provenance.variance_covariates)
    helpers = list(
        dict.fromkeys(shortened(name, 30) for name in (*(s.name for s in sources), *model.provenance.fields))
    )
    sites = sum(each.sampled.sites for each in answer.history.surveys)
    parts = [
        answer.audited.method if answer.audited else f"Data and method. Samples: {samples}.",
        *[f"The table counts only sites inside {answer.ground}."] * (sites < len(model.samples)),
        f"Mapped by kriging{' all surveys together' if len(model.labels) > 1 else ''}"
        f"{f', with the help of {listed(helpers, 4)}' if helpers else ''}.",
        f"A place on the maps stands for {'the average of the soil around it' if pair.local else 'one sample there'}.",
    ]
    if answer.scope.origin != Outline.GIVEN:
        ground = ground_name(answer.scope.origin)
        parts.append(f"No outline was given, so the area is {ground}, and has no {answer.area_units.name}.")
    if pair.earlier is not None:
        parts.append(f"A change is clear where its {answer.level} interval leaves out zero.")
    if pair.limit is not None:
        parts.append("The area beyond the limit includes patches too small to map, so it differs from the outline.")
    if not model.members and not answer.audited:
        parts.append("The intervals take the fitted model as exact.")
    return " ".join([*parts, "Made with Soil Monitor."])
