"""The one way in to fitting: the best single fit, with members where the options call for them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Integers
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Words, finding
from ..core.progress import SILENT, Progress
from ..core.wording import listed
from ..data.samples import Samples
from ..data.sites import joined_revisits
from ..fitting.fit import best_fit
from ..model.model import Model
from ..model.options import AUTOMATIC_MODEL, FitOptions, kind_of
from ..model.provenance import Provenance
from ..model.ramp import CovariateCells
from ..model.summary import SAMPLED
from ..parallel import SERIAL, Workers, blas, local
from .automatic import fit_mixture
from .censoring import ends_censored, with_ends_censored
from .chain import Start
from .members import mix

OF_SUBSTITUTES = {"range_at_bound", "range_at_lower_bound", "shape_at_bound", "replicates_identical"}
"""Findings about the best fit to the values as they stand, which members that redraw some of them don't share."""


def fit(
    samples: Samples,
    options: FitOptions | None = None,
    *,
    provenance: Provenance | None = None,
    cells: CovariateCells | None = None,
    progress: Progress = SILENT,
    seed: int = 1,
    workers: Workers = SERIAL,
) -> Model:
    """Estimates a model's parameters by likelihood, for all the surveys together.

    Args:
        samples: The `Samples`. The model uses every covariate that they carry.
        options: `FitOptions`. Without any, it is the automatic model, which also chooses the transform.
        provenance: The values' name and unit, the CRS and the rasters' sources, for the model to remember.
        cells: The variance covariate as `CovariateCells`. Only the ramp needs them.
        progress: A `Progress`, to follow the work or cancel it.
        seed: For the members of a mixture. The same seed gives the same model.
        workers: Who does the work: `Threads` or a `Cluster`. By default, the calling thread.

    Returns:
        A `Model`. Read its `summary.findings`.

    Example:
        >>> import numpy as np
        >>> from soil_monitor import engine
        >>> random = np.random.default_rng(1)
        >>> xy = random.uniform(0, 100, (40, 2))
        >>> samples = engine.Samples.from_arrays(xy, np.sin(xy[:, 0] / 15) + random.normal(0, 0.2, 40))
        >>> len(engine.fit(samples).members)
        16
        >>> engine.fit(samples, engine.FitOptions()).summary.method
        'REML'
    """
    options = options or AUTOMATIC_MODEL
    if seed < 0:
        raise SoilMonitorError("The seed must be zero or more.")
    provenance = provenance or Provenance()
    if options.automatic and not (provenance.site_tolerance or provenance.crs):  # A layer's are joined already.
        xy, farthest = joined_revisits(samples.xy, samples.survey)
        samples = replace(samples, places=replace(samples.places, xy=xy))
        provenance = replace(provenance, site_tolerance=farthest)
    if not (options.parameter_uncertainty or _redraws(samples, options)):
        return _fit(samples, options, provenance, cells, progress, seed, workers)
    # A chain's path hangs on the order of the samples, so they are drawn in order of place.
    order = np.lexsort((samples.values, samples.xy[:, 1], samples.xy[:, 0], samples.survey))
    model = _fit(samples.take(order), options, provenance, cells, progress, seed, workers)
    return _reordered(model, np.argsort(order))


def _reordered(model: Model, order: Integers) -> Model:
    """Puts a model's samples in another order, with what its members hold for each of them."""
    is_censored = model.censoring != 0
    drawn_order = (np.cumsum(is_censored) - 1)[order][is_censored[order]]
    new_position = np.argsort(order)
    members = tuple(
        replace(member, drawn=member.drawn[drawn_order], wide=np.sort(new_position[member.wide]))
        for member in model.members
    )
    suspect = None if model.suspect is None else model.suspect[order]
    return replace(model, samples=model.samples.take(order), members=members, suspect=suspect)


def _fit(
    samples: Samples,
    options: FitOptions,
    provenance: Provenance,
    cells: CovariateCells | None,
    progress: Progress,
    seed: int,
    workers: Workers,
) -> Model:
    """Fits the automatic model, or the best single fit with the members that its options call for."""
    samples, findings = censored_at_ends(samples, options)
    if options.automatic and options.by_hand_only:
        findings.append(options_not_automatic(options.by_hand_only))
        options = replace(options, automatic=False)
    if options.automatic or kind_of(options.variance_model).integrated:
        with blas.one_thread():
            model, more = fit_mixture(samples, options, seed, workers, progress)
        model = replace(model, provenance=provenance.keeping(samples.places))
        return _with_findings(model, [*findings, *more])
    samples = replace(samples, blurs=())
    share = 0.2 if options.parameter_uncertainty or _redraws(samples, options) else 1.0
    with local.using(workers):
        model = best_fit(samples, options, provenance=provenance, cells=cells, progress=progress.part(0, share))
    return with_members(_with_findings(model, [*findings, *model.summary.findings]), seed, progress.part(share, 1))


def censored_at_ends(samples: Samples, options: FitOptions) -> tuple[Samples, list[Finding]]:
    """Censors values at the ends of the transform's range, if the options name it and ask for censoring."""
    kind = kind_of(options.transform)
    samples, count = with_ends_censored(samples, kind(options.offset)) if kind and options.censored else (samples, 0)
    return samples, [ends_censored(count, kind.title)] if count else []


def with_members(model: Model, seed: int, progress: Progress = SILENT) -> Model:
    """Adds to a best fit the members that its options call for, if any."""
    if not model.censoring.any():
        model = replace(model, options=replace(model.options, censored=False))
    redraws = _redraws(model.samples, model.options)
    if not (redraws or model.options.parameter_uncertainty):
        return model
    mixture = mix([Start(model)], seed, SERIAL, progress)
    if not redraws:
        return _with_findings(
            replace(model, members=mixture.model.members), [*model.summary.findings, *mixture.findings]
        )
    # The likelihood of substitutes and outliers taken as they stand says nothing of this model.
    summary = replace(mixture.model.summary, method=SAMPLED, log_likelihood=None, threshold_profile=None, bounds=())
    findings = [found for found in summary.findings if found.code not in OF_SUBSTITUTES]
    return _with_findings(replace(mixture.model, summary=summary), [*findings, *mixture.findings])


def _redraws(samples: Samples, options: FitOptions) -> bool:
    return options.heavy_tails or (options.censored and samples.censoring is not None and bool(samples.censoring.any()))


def _with_findings(model: Model, findings: list[Finding]) -> Model:
    return replace(model, summary=model.summary.with_findings(findings))


@finding(Level.NOTE)
def options_not_automatic(options: Sequence[str]) -> Words:
    """An option that only a model by hand can honour was set, so the automatic model was turned off."""
    names = listed(f"`{name}`" for name in options)
    return (
        f"The automatic model is off, because only a model by hand can honour {names}.",
        "To get the automatic model, leave such options as they were.",
    )


@finding(Level.NOTE)
def uncertainty_kept() -> Words:
    """The uncertainty of the fit was turned off, but the automatic model is a mixture and can't do without it."""
    return (
        "The automatic model always allows for the uncertainty of the fit.",
        "To take the fitted parameters as exact, turn `automatic` off too.",
    )
