"""Draws a fitted model: its variograms, its threshold, its variance field and its errors in validation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from ....engine.core.arrays import Floats, Integers
from ....engine.core.wording import counted, length, number
from ....engine.data.samples import Places
from ....engine.model.model import Model
from ....engine.model.summary import PLAUSIBLE_DROP
from ....engine.validation.plausibility import LIKELY
from ....engine.validation.spread import deviation_maps, sample_regions
from ....engine.validation.theta import LEVELS, Validation
from ....engine.variography.expected import Curve, curve_lags, mixed_variogram
from ..colours import BLUE, DIVERGING, GREY, INK, PALE, VERMILION, colour, marker
from ..document import Picture
from ..names.values import modelled_label
from .figures import legend, panels, picture
from .maps import colour_bar, map_panels, row_height, show_points, show_raster
from .variograms import draw_variogram, variogram_axes

MOST_REGIONS = 4
MOST_FIELDS = 3
MOST_SURVEYS = 9
LEAST_CONTRAST = 2.0
"""The colours span at least this factor, so that a flat field looks flat."""
VARIOGRAMS = "variograms"
MOST_DOTS = 5000
MOST_COVERAGE_CURVES = 6


def variogram_picture(model: Model, residuals: Floats) -> Picture:
    """Draws the residuals' variograms and the model's, by survey and by region."""
    regions = sample_regions(model)
    usual = np.ones(len(residuals), dtype=bool) if model.suspect is None else model.suspect <= LIKELY
    largest = np.sort(np.argsort(-np.bincount(regions.index), kind="stable")[:MOST_REGIONS])
    surveys, which = _some_surveys(model.samples.survey)
    figure, all_axes = panels(len(surveys), 3, 3.2 if len(surveys) < 7 else 2.4)
    for survey, axes in zip(surveys, all_axes):
        for series, region in enumerate(largest):
            variograms = mixed_variogram(model, residuals, survey, usual & (regions.index == region))
            if variograms:
                draw_variogram(axes, *variograms, series, regions.names[region] if len(largest) > 1 else "")
        variogram_axes(axes, model.provenance, model.transform, model.labels[survey] if len(model.labels) > 1 else "")
    legend(max(all_axes, key=lambda axes: len(axes.lines)), below=True)
    caption = (
        "How much two samples differ, around the mean, as they lie farther apart. Dots are the data, hollow where "
        "pairs are few, and lines are the model. Agreement matters most at short distances; beyond them the dots "
        "wander even when the model is right."
    )
    caption += which + (" The lines average over the members." if model.members else "")
    if not usual.all():
        caption += f" Left out: {counted(int((~usual).sum()), 'sample')} that the heavy tails account for."
    return replace(
        picture(figure, "Variograms by region" if len(largest) > 1 else "Variograms", caption), topic=VARIOGRAMS
    )


def _some_surveys(survey_of_sample: Integers) -> tuple[list[int], str]:
    """Picks the surveys that get a panel, and gives a sentence that says so if some get none."""
    surveys, sizes = np.unique(survey_of_sample, return_counts=True)
    if len(surveys) <= MOST_SURVEYS:
        return surveys.tolist(), ""
    periods = np.array_split(np.arange(len(surveys)), MOST_SURVEYS)
    largest = [int(surveys[period[sizes[period].argmax()]]) for period in periods]
    return largest, f" Of {len(surveys)} surveys, the largest in each of {MOST_SURVEYS} periods is shown."


def model_curves(model: Model) -> Picture:
    """Draws the variograms of a model without samples."""
    figure, (axes,) = panels()
    lag = curve_lags(1.3 * max(structure.correlation.effective_range for structure in model.covariance.structures))
    for survey, label in enumerate(model.labels):
        curve = Curve(lag, model.covariance.semivariance(lag, survey))
        axes.plot(curve.lag, curve.gamma, color=colour(survey), label=label)
    variogram_axes(axes, model.provenance, model.transform)
    legend(axes)
    return picture(figure, "Variograms", "How much two samples are expected to differ as they lie farther apart.")


def threshold_pictures(model: Model) -> list[Picture]:
    """Draws the likelihood's profile over the threshold, if one was fitted."""
    profile = model.summary.threshold_profile
    if profile is None:
        return []
    figure, (axes,) = panels()
    relative = profile.log_likelihoods - profile.log_likelihoods.max()
    axes.step(profile.thresholds, relative, where="mid", color=BLUE, label="Approximate: correlations held")
    exact = profile.refitted
    axes.scatter(profile.thresholds[exact], relative[exact], 18, color=VERMILION, zorder=3, label="Refitted in full")
    axes.axhline(-PLAUSIBLE_DROP, color=GREY, linestyle="--", linewidth=1.1, label="95 % limit")
    covariate = next(iter(model.samples.places.variance_covariates))
    axes.set(xlabel=f"Threshold of {covariate}", ylabel="Log-likelihood less the best")
    legend(axes, below=True)
    caption = (
        f"The best threshold is {number(profile.thresholds[relative.argmax()], 4)}. Any above the dashed line fits "
        "nearly as well, so one narrow peak means a well-defined border."
    )
    return [picture(figure, "How well the threshold is known", caption)]


def field_pictures(model: Model, area: Places | None) -> list[Picture]:
    """Maps the local standard deviation of a mixture of candidates, in its last few surveys."""
    if not model.summary.candidates:
        return []
    samples = model.samples
    surveys = range(len(model.labels))[-MOST_FIELDS:]
    bounds, maps = deviation_maps(model, surveys, area)
    low = float(np.nanmin(maps))
    high = float(np.nanmax(maps))
    widening = np.sqrt(max(LEAST_CONTRAST * low / high, 1))
    figure, all_axes = map_panels(
        len(surveys), model.provenance.unit, height=min(row_height(bounds, len(surveys)), 4.6)
    )
    for axes, survey, values in zip(all_axes, surveys, maps):
        shown = show_raster(axes, values, bounds, cmap="YlOrBr", vmin=low / widening, vmax=high * widening)
        margin = max(bounds.width / 4 - bounds.height, 0) / 2  # The colour bar is only as tall as the map.
        axes.set_ylim(bounds.bottom - margin, bounds.top + margin)
        xy = samples.xy[samples.survey_rows[survey]]
        show_points(axes, xy, color=INK, s=float(np.clip(1000 / len(xy), 0.05, 8)), linewidths=0)
        axes.set_title(model.labels[survey] if len(model.labels) > 1 else "", fontsize=10)
    colour_bar(shown, all_axes, f"Local standard deviation\n({modelled_label(model)})")
    spacing = length(samples.spacing, model.provenance.unit)
    caption = (
        f"How much the soil varies over the usual distance between samples, {spacing}. "
        "Where it is darker, a sample says less of its surroundings, so the error maps are larger and new samples are "
        "worth more. Dots are the samples."
    )
    if samples.places.variance_covariates:
        caption += " The variance covariates are drawn coarsely here, from the nearest place where they were read."
    return [picture(figure, "Where the soil varies most: the variance field", caption)]


def accuracy_picture(model: Model, validation: Validation) -> Picture:
    """Draws observed against predicted values, and the intervals' coverage against their nominal level."""
    figure, (scatter, accuracy) = panels(2, height=4.2)
    _observed_against_predicted(scatter, model, validation)
    accuracy.fill_between(100 * LEVELS, *(100 * validation.band), color=PALE, label="A right model, all samples")
    accuracy.plot([0, 100], [0, 100], color=GREY, linewidth=1)
    parts = [(validation.overall, INK), *zip(validation.regions[:MOST_COVERAGE_CURVES], map(colour, range(2, 9)))]
    for part, ink in parts:
        covered = [100 * part.coverage(level) for level in LEVELS]
        accuracy.plot(100 * LEVELS, covered, color=ink, linewidth=2 if ink == INK else 1.2, label=part.name)
    accuracy.set(xlabel="Prediction interval (%)", ylabel="Samples inside it (%)", xlim=(0, 100), ylim=(0, 100))
    legend(accuracy, loc="lower right", fontsize=8)
    caption = (
        "Left: the closer to the line, the better the map. Right: honest error maps follow the diagonal. "
        "Above it they are too cautious, and below it too optimistic."
    )
    return picture(figure, "Predictions and their intervals against the samples", caption)


def _observed_against_predicted(axes: Axes, model: Model, validation: Validation) -> None:
    """Draws each sample against its prediction, and a censored one at its limit."""
    residuals = validation.residuals
    step = 1 + len(validation.residuals.survey) // MOST_DOTS
    censored = residuals.censoring != 0
    observed = np.where(censored, residuals.limits, residuals.observed)
    for side, mark, label in ((-1, "1", "Below this limit"), (1, "2", "Above this limit")):
        own = np.flatnonzero(residuals.censoring == side)[::step]
        if len(own):
            axes.scatter(residuals.predicted[own], observed[own], 26, GREY, marker=mark, linewidths=0.8, label=label)  # type: ignore[arg-type]
    for survey in np.unique(residuals.survey):
        own = np.flatnonzero((residuals.survey == survey) & ~censored)[::step]
        label = model.labels[survey] if 1 < len(model.labels) <= MOST_SURVEYS else ""
        style = {"s": 14, "color": colour(survey), "alpha": 0.7, "linewidths": 0, "label": label}
        axes.scatter(residuals.predicted[own], observed[own], marker=marker(survey), **style)  # type: ignore[arg-type]
    ends = [observed.min(), observed.max()]
    axes.plot(ends, ends, color=GREY, linewidth=1)
    axes.set(xlabel=f"Predicted ({modelled_label(model)})", ylabel=f"Observed ({modelled_label(model)})")
    columns = 2 if 8 <= len(model.labels) <= MOST_SURVEYS else 1
    legend(axes, loc="best" if censored.any() else "lower right", fontsize=8, ncol=columns)


def theta_map(model: Model, validation: Validation) -> Picture:
    """Maps each sample's standardized error, with a panel for each survey."""
    residuals = validation.residuals
    scores = validation.residuals.least_scores
    surveys, which = _some_surveys(residuals.survey)
    width, height = np.ptp(residuals.places.xy, axis=0)
    if height > width:
        columns = min(len(surveys), 4)
    elif len(surveys) > 4:
        columns = 3
    else:
        columns = min(len(surveys), 2)
    tall = float(np.clip(0.9 + 7 / columns * height / max(width, 1e-9 * height, 1e-300), 2.2, 4.6))
    figure, all_axes = map_panels(len(surveys), model.provenance.unit, columns, tall)
    for axes, survey in zip(all_axes, surveys):
        own = np.flatnonzero((residuals.survey == survey) & np.isfinite(scores))
        own = own[np.argsort(np.abs(scores[own]))]
        sizes = np.clip(3000 / max(len(own), 1), 1, 12) * (0.7 + np.minimum(scores[own] ** 2, 9))
        shown = show_points(axes, residuals.places.xy[own], scores[own], s=sizes, cmap=DIVERGING, vmin=-3, vmax=3)
        axes.set_title(model.labels[survey] if len(model.labels) > 1 else "", fontsize=10)
    label = "Error as a normal score" if len(residuals.mixture.weights) > 1 else "Error ÷ its standard deviation"
    colour_bar(shown, all_axes, f"{label} (±√θ)", extend="both")
    caption = (
        "The larger the dot, the larger θ. Red samples were higher than predicted, and blue ones lower. Large dots "
        "should be few and scattered: where they gather, the map is less sure than it says."
    )
    return picture(figure, "Where the errors are larger than expected", caption + which)
