"""A model that starts from another, with some parameters or samples changed by hand."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Booleans, Floats
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Words, finding
from ..core.progress import SILENT, Progress
from ..core.wording import counted, listed, number
from ..data.samples import Samples
from ..model.covariance import Covariance, Structure
from ..model.mean import Mean
from ..model.model import Model
from ..model.options import FitOptions, Method, SolverOptions
from ..model.provenance import Provenance
from ..model.ramp import Ramp
from ..model.scales import TwoRegions
from ..model.summary import OF_THE_FIT
from .define import check_surveys, given_covariance, given_scale, pooled_error, summarized


def adjust_model(
    model: Model,
    structures: Sequence[Structure] | None = None,
    nugget: ArrayLike | None = None,
    *,
    threshold: float | None = None,
    sd_ratios: Sequence[float] | None = None,
    leave_out: Sequence[int] = (),
    samples: Samples | None = None,
    provenance: Provenance | None = None,
    trend: int | None = None,
    solver: SolverOptions | None = None,
    progress: Progress = SILENT,
) -> Model:
    """Changes some of a model's parameters or samples. The model's own values stand where none is given.

    The transform, the mean's terms and the variance model are carried over. Members are not, unless nothing but the
    solver changes: the result is one set of parameters, and a finding says what that loses.

    Args:
        model: The `Model` to start from.
        structures: One or two of `Structure`, in place of `model.covariance.structures`.
        nugget: Its variances and covariances, shaped (surveys, surveys).
        threshold: Between two regions.
        sd_ratios: For two regions: each survey's factor on the standard deviation below the threshold.
        leave_out: Samples to do without, by their numbers in `samples.rows`.
        samples: Other `Samples` of the same surveys, with the covariates that the new model is to use.
        provenance: For those samples.
        trend: The degree of a polynomial in the coordinates: 0, 1 or 2.
        solver: `SolverOptions`.
        progress: A `Progress`, to follow the work or cancel it.

    Returns:
        A `Model`. Its `summary.log_likelihood` is REML's, which compares only models of the same samples and mean.

    Example:
        >>> from soil_monitor import engine
        >>> xy = [[0, 0], [10, 0], [0, 10], [10, 10], [4, 5]]
        >>> samples = engine.Samples.from_arrays(xy, [1.0, 2.0, 2.5, 4.0, 2.0])
        >>> model = engine.define_model(samples, [engine.Structure(engine.Exponential(5), [[1]])], [[0.1]])
        >>> stretched = engine.Structure(engine.Spherical(20, azimuth=45, ratio=0.5), [[1]])
        >>> adjusted = engine.adjust_model(model, [stretched], leave_out=[3])
        >>> adjusted.covariance.nugget.tolist(), len(adjusted.samples)
        ([[0.1]], 4)
    """
    options = replace(model.options, solver=solver or model.options.solver)
    has_new_samples = samples is not None
    given = model.samples if samples is None else samples
    trend = options.trend if trend is None else trend
    provenance = provenance or model.provenance
    if has_new_samples and provenance is model.provenance:
        provenance = replace(provenance.keeping(given.places), attributes=())
    _check_labels(model, given)
    kept = _kept(given, leave_out)
    used = given if kept.all() else given.take(kept)
    check_surveys(used)

    findings = [] if has_new_samples else [found for found in model.summary.findings if found.code not in OF_THE_FIT]
    covariance = given_covariance(
        model.covariance.structures if structures is None else structures,
        model.covariance.nugget if nugget is None else nugget,
        len(used.labels),
        findings,
    )
    covariance = _with_scales(covariance, model.covariance, used, threshold, sd_ratios)
    same_mean = used is model.samples and trend == options.trend
    if same_mean and _are_equal(covariance, model.covariance):
        return replace(model, options=options, provenance=provenance)

    if same_mean:
        mean = model.mean
    elif model.mean.precisions is None or has_new_samples:
        mean = _mean(model.mean, used, trend)
    else:
        mean = model.mean.with_free(Mean.of(used.without_inputs(), trend))
    findings += mean.dropped(used.labels)
    if covariance.scale.threshold != model.covariance.scale.threshold:
        findings += [ramp_not_moved(ramp.threshold) for ramp in mean.effects if isinstance(ramp, Ramp)]
    if not kept.all():
        findings.append(samples_left_out_by_hand(np.sort(given.rows[~kept] + 1).tolist()))
        columns = ((name, tuple(np.array(values, dtype=object)[kept])) for name, values in provenance.attributes)
        provenance = replace(provenance, attributes=tuple(columns))
    if model.members:
        findings.append(_lost(model, np.zeros(len(model.samples), dtype=bool) if has_new_samples else kept, used))
    covariance = replace(covariance, error=_error(model, used))
    options = _by_hand(replace(options, trend=trend), covariance)
    adjusted = Model(used, model.transform, mean, covariance, options, provenance=provenance)
    return summarized(adjusted, findings, progress=progress)


def _check_labels(model: Model, samples: Samples) -> None:
    if samples.labels != model.labels and not len(samples.labels) == len(model.labels) == 1:
        raise SoilMonitorError(
            f"The model to start from has the surveys {listed(model.labels, 30)}, and the samples have "
            f"{listed(samples.labels, 30)}. Give samples of the same surveys, in the same order, and name "
            "their survey field."
        )


def _kept(samples: Samples, leave_out: Sequence[int]) -> Booleans:
    """Marks the samples that stay, and refuses rows that the model doesn't have."""
    unknown = np.setdiff1d(leave_out, samples.rows)
    if len(unknown):
        raise SoilMonitorError(
            f"`leave_out` names row {listed((f'{row + 1:.15g}' for row in unknown), 10)} of the samples' table, "
            "counted from 1, and the model has no sample from there. Check the numbers."
        )
    kept = ~np.isin(samples.rows, leave_out)
    if len(samples) and not kept.any():
        raise SoilMonitorError("`leave_out` names every sample. Keep some.")
    return kept


def _with_scales(
    covariance: Covariance, start: Covariance, samples: Samples, threshold: float | None, ratios: Sequence[float] | None
) -> Covariance:
    """Gives the covariance the variance scales of `start`, with any threshold and ratios that were given."""
    scale = start.scale
    of_nugget = start.nugget_scale
    if isinstance(scale, TwoRegions) and scale.covariate in samples.places.variance_covariates:
        if threshold is not None or ratios is not None:
            own = samples.with_covariates(variance_covariates={scale.covariate: np.zeros(len(samples))})
            cut = scale.cut if threshold is None else threshold
            scale = given_scale(own, cut, scale.ratios.tolist() if ratios is None else ratios)
            of_nugget = of_nugget and of_nugget.with_threshold(cut)
    elif threshold is not None or ratios is not None:
        scale = given_scale(samples, threshold, ratios)
        of_nugget = None
    for each in (scale, of_nugget or scale):
        if not np.isfinite(each.at(samples.places, samples.survey)).all():
            raise SoilMonitorError(
                "Some samples lie in a class for which the model to start from has no variance. Leave them out, or "
                "fit again."
            )
    return replace(covariance, scale=scale, nugget_scale=of_nugget)


def _are_equal(one: Covariance, other: Covariance) -> bool:
    return (
        [(part.correlation, part.scaled) for part in one.structures]
        == [(part.correlation, part.scaled) for part in other.structures]
        and all(np.allclose(a.sills, b.sills, rtol=1e-12, atol=0) for a, b in zip(one.terms, other.terms))
        and one.scale.threshold == other.scale.threshold
        and np.array_equal(one.scale.vector, other.scale.vector)
    )


def _mean(start: Mean, samples: Samples, trend: int) -> Mean:
    """Builds a mean of the same form for other samples. A term that was shrunk is shrunk as much."""
    mean = Mean.of(samples, trend, [effect for effect in start.effects if isinstance(effect, Ramp)])
    if start.precisions is None:
        return mean

    def terms(of: Mean) -> list[tuple[int, str]]:
        return [(survey, name) for survey in range(len(of.kept)) for name in of.names(survey)]

    known = dict(zip(terms(start), start.precisions))
    return replace(mean, precisions=np.array([known.get(term, 0.0) for term in terms(mean)]))


def _error(start: Model, samples: Samples) -> Floats:
    """Keeps the starting model's error variances, and pools the replicates of surveys that had none."""
    known = start.covariance.error
    pooled = pooled_error(samples, start.transform.forward(samples.values))
    return np.where(known > 0, known, pooled) if samples.error_sd is None else pooled


def _lost(start: Model, kept: Booleans, samples: Samples) -> Finding:
    """Says what the starting model's members allowed for, and one set of parameters does not."""
    mixture = sum(candidate.weight > 0 for candidate in start.summary.candidates) > 1
    wide = 0 if start.suspect is None else int((start.suspect[kept] > 0.5).sum())
    censored = np.count_nonzero(samples.censoring) if start.options.censored and samples.censoring is not None else 0
    return members_not_carried_over(mixture, wide, int(censored))


def _by_hand(options: FitOptions, covariance: Covariance) -> FitOptions:
    """Makes the options describe this one covariance, with no members."""
    return replace(
        options,
        fixed_threshold=covariance.scale.threshold,
        structures=min(len(covariance.structures), 2),
        anisotropy=any(part.correlation.ratio != 1 for part in covariance.structures),
        method=Method.REML,
        automatic=False,
        parameter_uncertainty=False,
        heavy_tails=False,
        censored=False,
    )


@finding(Level.CAUTION)
def members_not_carried_over(mixture: bool, wide: int, censored: int) -> Words:
    """A model with members was changed by hand, which leaves one set of parameters and takes each value as it is."""
    lost = []
    if mixture:
        lost.append("Of the mixture, only the candidate with the most weight is kept.")
    lost.append("The intervals no longer allow for the uncertainty of the parameters, so they may be too narrow.")
    if wide:
        lost.append(f"Heavy tails no longer discount {counted(wide, 'outlying sample')}.")
    if censored:
        lost.append(f"A substitute, such as half the limit, stands for {counted(censored, 'censored value')}.")
    return (
        "This model is one set of parameters, where the one that it started from averaged over many.",
        " ".join([*lost, "To have that back, fit again."]),
    )


@finding(Level.NOTE)
def samples_left_out_by_hand(rows: Sequence[int]) -> Words:
    """Samples were taken out of a model, and its parameters were not fitted again."""
    return (
        f"{counted(len(rows), 'sample')} of the starting model {'is' if len(rows) == 1 else 'are'} left out.",
        f"In the layer: {'row' if len(rows) == 1 else 'rows'} {listed(map(str, rows), 20)}. Any parameter that wasn't "
        "given is still the one found with all the samples.",
    )


@finding(Level.NOTE)
def ramp_not_moved(threshold: float) -> Words:
    """The threshold between two regions was moved by hand, and the mean's ramp keeps the edge that it was fitted to."""
    return (
        f"The mean's ramp still starts at the earlier threshold, {number(threshold)}.",
        "To move it too, fit with the new threshold as `fixed_threshold`.",
    )
