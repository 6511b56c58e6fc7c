"""Builds a model from a document of the newest format, and checks that its parts fit together."""

from __future__ import annotations

from dataclasses import replace
from enum import Enum
from typing import Any

import numpy as np

from ..core.arrays import Array, Floats
from ..core.document import Node
from ..core.findings import Finding, Level
from ..data.samples import Places, Samples, check_size
from ..data.surfaces import Blur, Helper, Surface
from ..data.transforms import Transform
from ..model import options as choices
from ..model.correlation import Correlation
from ..model.covariance import Covariance, Structure
from ..model.derived import Component, Components
from ..model.effects import Effect, MeanTerm, stored_class
from ..model.mean import Classes, Mean
from ..model.model import Member, Model, Tails
from ..model.provenance import Attribute, Provenance, RasterSource
from ..model.scales import VarianceScale
from ..model.summary import Candidate, FitSummary, FittedParameter, KeptMean, ParameterKind, ThresholdProfile


def model_of(document: dict[str, Any]) -> Model:
    """Builds the model, and refuses unknown keys and parts that contradict each other."""
    root = Node(document)
    samples = _samples(root["samples"])
    model = Model(
        samples,
        root["transform"].kind(Transform),
        _mean(root["mean"], samples),
        _covariance(root["covariance"], samples),
        _options(root["options"]),
        _summary(root["summary"]),
        _provenance(root["provenance"], samples.places),
    )
    model = _with_members(root, model)
    root.refuse_unread()
    times = model.provenance.times
    are_in_order = len(times) == len(samples.labels) and bool((np.diff(times) > 0).all())
    root["provenance"].require(not times or are_in_order, "given one time for each survey, in rising order")
    with np.errstate(all="ignore"):
        root["samples"].require(np.isfinite(model.observations).all(), "values that can be transformed")
        root["samples"].require(model.covers(samples.places).all(), "covered by the model's classes")
        root["mean"].require(not len(samples) or _is_estimable(model), "estimable")
    return model


def _is_estimable(model: Model) -> bool:
    free = model.design[:, model.mean.free]
    return bool(np.linalg.matrix_rank(free) == free.shape[1])


def _with_members(root: Node, model: Model) -> Model:
    """Adds the document's members and its `suspect` values to the model."""
    samples = model.samples

    def tails(node: Node) -> Tails:
        node["share"].require(0 < node["share"].number() < 1, "between 0 and 1")
        return Tails(node["share"].number(), node["variances"].positives(len(samples.labels)))

    def member(node: Node) -> Member:
        wide = node["wide"].array(None, kinds="i")
        node["wide"].require(((wide >= 0) & (wide < len(samples))).all(), "positions of samples")
        covariance = _covariance(node["covariance"], samples)
        drawn = node["drawn"].array(int((model.censoring != 0).sum()))
        candidate = node["candidate"].whole(max(len(model.summary.candidates), 1))
        return Member(node["weight"].positive(), covariance, drawn, node["tails"].optional(tails), wide, candidate)

    members = root["members"].each(member)
    total = sum(each.weight for each in members) if members else 1
    root["members"].require(abs(total - 1) < 1e-9 and len(members) <= choices.MOST_MEMBERS, "weights that sum to 1")
    return replace(model, members=members, suspect=root["suspect"].optional(lambda node: node.array(len(samples))))


def _samples(node: Node) -> Samples:
    """Reads the samples, whose columns must be equally long and in order of survey."""
    labels = node["labels"].each(Node.text)
    node["labels"].require(0 < len(labels) == len(set(labels)), "a list of different labels")
    values = node["values"].array(None)
    count = len(values)
    check_size(count, len(labels))

    def covariates(role: Node, kinds: str = "fi") -> dict[str, Array]:
        def shape(column: Node) -> tuple[int, ...]:
            first = column.value[0] if isinstance(column.value, list) and column.value else None
            return (count, len(first)) if isinstance(first, list) and first else (count,)

        return {name: role[name].array(*shape(role[name]), kinds=kinds) for name in role.names()}

    at = node["places"]
    roles = covariates(at["covariates"]), covariates(at["classes"], "fiU"), covariates(at["variance_covariates"])
    survey = node["survey"].array(count, kinds="i")
    in_order = (np.diff(survey) >= 0).all() and set(survey.tolist()) == set(range(len(labels)))
    node["survey"].require(in_order or not count, "every survey's position, in order")
    error_sd = node["error_sd"].optional(lambda column: column.array(count))
    node["error_sd"].require(error_sd is None or (error_sd >= 0).all(), "zero or more")
    ids = node["ids"].optional(lambda column: column.array(count, kinds="U"))
    rows = node["rows"].array(count, kinds="i")
    censoring = node["censoring"].optional(lambda column: column.array(count, kinds="i"))
    limits = node["limits"].optional(lambda column: column.array(count))
    node["censoring"].require(censoring is None or (np.abs(censoring) <= 1).all(), "−1, 0 or 1")
    node["limits"].require((limits is None) == (censoring is None), "given just where there is censoring")
    places = Places(at["xy"].array(count, 2), *roles)
    blurs = node["blurs"].each(lambda at: Blur(at["covariate"].text(), at["width"].positive(), _surface(at["surface"])))
    helpers = node["helpers"].each(_helper)
    return Samples(places, values, survey, labels, rows, error_sd, ids, censoring, limits, blurs, helpers)


def _surface(node: Node) -> Surface:
    values = node["values"].array(None, None)
    node["values"].require(values.size, "a table of numbers")
    return Surface(node["origin"].array(2), node["step"].positive(), values)


def _helper(node: Node) -> Helper:
    variances = {name: node[name].number() for name in ("sill", "nugget", "usual_variance")}
    node.require(min(variances.values()) >= 0, "without negative variances")
    sites = node["sites"].array(None, 2)
    return Helper(
        name=node["name"].text(),
        mean=_surface(node["mean"]),
        variance=_surface(node["variance"]),
        range_parameter=node["range_parameter"].positive(),
        spacing=node["spacing"].positive(),
        sites=sites,
        measured=node["measured"].array(len(sites)),
        **variances,
    )


def _term(node: Node, effects: int) -> MeanTerm:
    low = node["low"].extended()
    high = node["high"].extended()
    node.require(low <= high and low < np.inf and high > -np.inf, "held between a low and a higher limit")
    return MeanTerm(node["effect"].whole(effects), node["centre"].number(), node["spread"].positive(), low, high)


def _components(node: Node, samples: Samples) -> Components:
    effects = node["effects"].each(lambda effect: effect.kind(Effect, samples))
    node["effects"].require(effects, "a list of at least one")
    terms = node["terms"].each(lambda term: _term(term, len(effects)), len(effects))
    return Components(node["title"].text(), effects, terms, node["weights"].array(len(effects), None))


def _mean(node: Node, samples: Samples) -> Mean:
    sets = node["components"].each(lambda at: _components(at, samples))

    def effect(at: Node) -> Effect:
        if at["kind"].text() != Component.kind:
            return at.kind(Effect, samples)
        components = sets[at["set"].whole(len(sets))]
        return Component(components, at["number"].whole(components.weights.shape[1]))

    effects = node["effects"].each(effect)

    def classes(at: Node) -> Classes:
        at["levels"].require(at["levels"].each(stored_class), "a list of classes")
        return Classes(at["covariate"].one_of(samples.places.classes), at["levels"].each(stored_class))

    kept = node["kept"].each(lambda terms: terms.each(lambda at: _term(at, len(effects))), len(samples.labels))
    mean = Mean(effects, kept, node["classes"].each(classes))
    precisions = node["precisions"].optional(lambda column: column.array(mean.size))
    node["precisions"].require(precisions is None or (precisions >= 0).all(), "zero or more")
    return replace(mean, precisions=precisions)


def _sills(node: Node, surveys: int) -> Floats:
    """Reads a matrix of sills, which must be symmetric and positive semi-definite but for rounding."""
    matrix = node.array(surveys, surveys)
    size = np.abs(matrix).max()
    valid = np.abs(matrix - matrix.T).max() <= 1e-4 * size and np.linalg.eigvalsh(matrix)[0] >= -1e-7 * size
    node.require(valid and (np.diag(matrix) >= 0).all(), "symmetric and positive semi-definite")
    return matrix


def _covariance(node: Node, samples: Samples) -> Covariance:
    surveys = len(samples.labels)
    structures = node["structures"].each(
        lambda at: Structure(at["correlation"].kind(Correlation), _sills(at["sills"], surveys), at["scaled"].flag())
    )
    node["structures"].require(structures, "a list of at least one")
    error = node["error"].array(surveys)
    node["error"].require((error >= 0).all(), "zero or more")
    nugget_scale = node["nugget_scale"].optional(lambda scale: scale.kind(VarianceScale, samples))
    nugget = _sills(node["nugget"], surveys)
    return Covariance(structures, nugget, node["scale"].kind(VarianceScale, samples), nugget_scale, error)


def _choice(node: Node, among: type[Enum]) -> Any:
    """Reads an option that names an enum's member, or any known kind of that enum's family."""
    return choices.choice_named(among, node.one_of([*map(choices.kind_name, among), *choices.FAMILIES[among].known]))


def _options(node: Node) -> choices.FitOptions:
    """Reads the options that the model was fitted with."""
    solver = node["solver"]
    return choices.FitOptions(
        transform=_choice(node["transform"], choices.TransformChoice),
        offset=node["offset"].number(),
        trend=node["trend"].whole(3),
        variance_model=_choice(node["variance_model"], choices.VarianceModel),
        fixed_threshold=node["fixed_threshold"].optional(Node.number),
        ramp=node["ramp"].flag(),
        separate_nugget=node["separate_nugget"].flag(),
        correlation_model=_choice(node["correlation_model"], choices.CorrelationModel),
        smoothness=node["smoothness"].optional(Node.positive),
        structures=node["structures"].whole(),
        anisotropy=node["anisotropy"].flag(),
        fixed_nugget=node["fixed_nugget"].optional(Node.number),
        max_range_parameter=node["max_range_parameter"].optional(Node.positive),
        method=node["method"].member(choices.Method),
        survey_correlation=node["survey_correlation"].member(choices.SurveyCorrelation),
        solver=choices.SolverOptions(solver["kind"].member(choices.SolverKind), solver["neighbours"].whole()),
        automatic=node["automatic"].flag(),
        parameter_uncertainty=node["parameter_uncertainty"].flag(),
        heavy_tails=node["heavy_tails"].flag(),
        censored=node["censored"].flag(),
        members=node["members"].whole(),
    )


def _profile(node: Node) -> ThresholdProfile:
    thresholds = node["thresholds"].array(None)
    node["thresholds"].require(len(thresholds), "a list of at least one")
    values = node["log_likelihoods"].array(len(thresholds))
    refitted = node["refitted"].array(len(thresholds), kinds="b")
    return ThresholdProfile(thresholds, values, refitted)


def _finding(node: Node) -> Finding:
    def value(at: Node) -> Any:
        if isinstance(at.value, dict):
            return {name: value(at[name]) for name in at.names()}
        return at.each(value) if isinstance(at.value, list) else at.value

    node["values"].names()
    words = node["headline"].text(), node["detail"].text()
    return Finding(node["level"].member(Level), *words, node["code"].text(), value(node["values"]))


def _summary(node: Node) -> FitSummary:
    """Reads what the fit reported."""

    def estimate(at: Node) -> FittedParameter:
        error = at["standard_error"].optional(Node.number)
        return FittedParameter(
            at["name"].text(), at["survey"].text(), at["value"].number(), error, at["kind"].member(ParameterKind)
        )

    def candidate(at: Node) -> Candidate:
        return Candidate(at["kind"].text(), at["covariate"].text(), at["weight"].number(), at["log_score"].number())

    def kept(at: Node) -> KeptMean:
        coefficients = at["coefficients"].array(None)
        return KeptMean(coefficients, at["root"].array(*coefficients.shape * 2), at["checksum"].text())

    return FitSummary(
        node["method"].text(),
        node["log_likelihood"].optional(Node.number),
        node["parameters"].whole(1e9),
        node["estimates"].each(estimate),
        node["threshold_profile"].optional(_profile),
        node["bounds"].each(Node.text),
        node["warnings"].each(Node.text),
        node["threshold_p_value"].optional(Node.number),
        node["findings"].each(_finding),
        node["candidates"].each(candidate),
        node["kept_means"].each(kept) if "kept_means" in node.names() else (),
    )


def _provenance(node: Node, places: Places) -> Provenance:
    """Reads where the data came from. Its rasters and fields must name covariates of the samples."""

    def closed_range(at: Node) -> tuple[float, float]:
        low, high = at.each(Node.extended, 2)
        return low, high

    def attribute(at: Node) -> tuple[str, tuple[Attribute, ...]]:
        name, values = at.each(lambda part: part, 2)
        fits = isinstance(values.value, list) and len(values.value) == len(places)
        values.require(fits and not {list, dict} & set(map(type, values.value)), "a plain value for each sample")
        return name.text(), tuple(values.value)

    def rasters(role: str) -> tuple[RasterSource, ...]:
        return node[role].each(
            lambda at: RasterSource(
                at["name"].one_of(getattr(places, role)),
                at["source"].text(),
                at["crs"].text(),
                at["nodata"].each(closed_range),
                at["use_source_nodata"].flag(),
                at["per_survey"].flag(),
            )
        )

    return Provenance(
        node["value_name"].text(),
        node["crs"].text(),
        node["unit"].text(),
        rasters("covariates"),
        rasters("classes"),
        rasters("variance_covariates"),
        node["fields"].each(lambda name: name.one_of([*places.covariates, *places.classes])),
        node["site_tolerance"].number(),
        node["value_unit"].text(),
        node["attributes"].each(attribute) if "attributes" in node.names() else (),
        node["times"].each(Node.number) if "times" in node.names() else (),
    )
