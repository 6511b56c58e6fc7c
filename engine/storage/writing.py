"""Turns a model into a document of the newest format. These keys, and no class's fields, are the format."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum
from typing import Any

import numpy as np

from ..core.findings import Finding
from ..core.kinds import Kind
from ..data.samples import Samples
from ..data.surfaces import Helper, Surface
from ..model.covariance import Covariance
from ..model.derived import Component
from ..model.effects import Effect, MeanTerm
from ..model.mean import Mean
from ..model.model import Member, Model
from ..model.options import FitOptions, kind_name
from ..model.provenance import Provenance, RasterSource
from ..model.summary import FitSummary

Document = dict[str, Any]


def write_model(model: Model) -> Document:
    """Builds the document from JSON's types alone. The samples come last, so that a person can find the parameters."""
    document = {
        "transform": model.transform,
        "mean": _mean(model.mean),
        "covariance": _covariance(model.covariance),
        "options": _options(model.options),
        "summary": _summary(model.summary),
        "provenance": _provenance(model.provenance),
        "members": [_member(member) for member in model.members],
        "suspect": model.suspect,
        "samples": _samples(model.samples),
    }
    return _plain(document)


def _plain(value: Any) -> Any:
    """Turns kinds, enums, arrays and numbers that aren't finite into JSON's types, at any depth."""
    if isinstance(value, Kind):
        return _plain({"kind": value.kind, **value.stored()})
    if isinstance(value, (Enum, type)):
        return kind_name(value)
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (tuple, list)):
        if _is_plain(value):
            return list(value)
        return [_plain(item) for item in value]
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"  # JSON has no such number, and nodata ranges may be open
    return None if isinstance(value, float) and math.isnan(value) else value


def _is_plain(values: Sequence[Any]) -> bool:
    """Tells whether all the values are JSON's already, which spares a long column of attributes a call for each."""
    kinds = set(map(type, values))
    if not kinds <= {float, int, str, bool, type(None)}:
        return False
    return float not in kinds or all(math.isfinite(value) for value in values if type(value) is float)


def _keys(source: object, names: str) -> Document:
    """Stores attributes under their own names. Renaming an attribute fails here, and leaves the format alone."""
    return {name: getattr(source, name) for name in names.split()}


def _mean(mean: Mean) -> Document:
    sets = list(dict.fromkeys(effect.components for effect in mean.effects if isinstance(effect, Component)))

    def stored(effect: Effect) -> Effect | Document:
        if isinstance(effect, Component):
            return {"kind": effect.kind, "set": sets.index(effect.components), "number": effect.number}
        return effect

    return {
        "effects": [stored(effect) for effect in mean.effects],
        "kept": [[_term(term) for term in terms] for terms in mean.kept],
        "classes": [_keys(found, "covariate levels") for found in mean.classes],
        "precisions": mean.precisions,
        "components": [{**_keys(each, "title effects weights"), "terms": [*map(_term, each.terms)]} for each in sets],
    }


def _term(term: MeanTerm) -> Document:
    return _keys(term, "effect centre spread low high")


def _covariance(covariance: Covariance) -> Document:
    structures = [_keys(structure, "correlation sills scaled") for structure in covariance.structures]
    return {"structures": structures, **_keys(covariance, "nugget scale nugget_scale error")}


def _member(member: Member) -> Document:
    return {
        **_keys(member, "weight candidate"),
        "covariance": _covariance(member.covariance),
        "tails": member.tails and _keys(member.tails, "share variances"),
        **_keys(member, "wide drawn"),
    }


def _options(options: FitOptions) -> Document:
    return {
        **_keys(options, "transform offset trend variance_model fixed_threshold ramp separate_nugget"),
        **_keys(options, "correlation_model smoothness structures anisotropy fixed_nugget max_range_parameter"),
        **_keys(options, "method survey_correlation"),
        "solver": _keys(options.solver, "kind neighbours"),
        **_keys(options, "automatic parameter_uncertainty heavy_tails censored members"),
    }


def write_finding(found: Finding) -> Document:
    """Stores a finding with its words, so that a later release can show one whose code it no longer knows."""
    return _plain({**_keys(found, "code level headline detail"), "values": dict(found.values)})


def _summary(summary: FitSummary) -> Document:
    profile = summary.threshold_profile
    kept = [_keys(mean, "coefficients root checksum") for mean in summary.kept_means]
    return {
        **_keys(summary, "method log_likelihood parameters"),
        "estimates": [_keys(estimate, "name survey value standard_error kind") for estimate in summary.estimates],
        "threshold_profile": profile and _keys(profile, "thresholds log_likelihoods refitted"),
        **_keys(summary, "bounds warnings threshold_p_value"),
        "findings": [write_finding(found) for found in summary.findings],
        "candidates": [_keys(candidate, "kind covariate weight log_score") for candidate in summary.candidates],
        **({"kept_means": kept} if kept else {}),
    }


def _provenance(provenance: Provenance) -> Document:
    def rasters(sources: tuple[RasterSource, ...]) -> list[Document]:
        return [_keys(source, "name source crs nodata use_source_nodata per_survey") for source in sources]

    return {
        **_keys(provenance, "value_name crs unit"),
        "covariates": rasters(provenance.covariates),
        "classes": rasters(provenance.classes),
        "variance_covariates": rasters(provenance.variance_covariates),
        **_keys(provenance, "fields site_tolerance value_unit"),
        **(_keys(provenance, "attributes") if provenance.attributes else {}),
        **(_keys(provenance, "times") if provenance.times else {}),
    }


def _samples(samples: Samples) -> Document:
    roles = _keys(samples.places, "covariates classes variance_covariates")
    return {
        "places": {"xy": samples.xy, **{role: dict(columns) for role, columns in roles.items()}},
        **_keys(samples, "values survey labels rows error_sd ids censoring limits"),
        "blurs": [{**_keys(blur, "covariate width"), "surface": _surface(blur.surface)} for blur in samples.blurs],
        "helpers": [_helper(helper) for helper in samples.helpers],
    }


def _helper(helper: Helper) -> Document:
    return {
        **_keys(helper, "name sill nugget range_parameter spacing usual_variance"),
        "mean": _surface(helper.mean),
        "variance": _surface(helper.variance),
        **_keys(helper, "sites measured"),
    }


def _surface(surface: Surface) -> Document:
    return _keys(surface, "origin step values")
