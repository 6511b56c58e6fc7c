"""Writes the report on a model: the verdict, the pictures behind it, and the parameters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....engine.core.findings import Statement
from ....engine.core.wording import capitalized, counted, listed, number, percent, with_unit
from ....engine.members.automatic import candidate_title
from ....engine.model.model import Model
from ....engine.model.summary import FittedParameter, ParameterKind
from ....engine.prediction.posterior import Posterior
from ....engine.validation.assessment import Assessment
from ....engine.validation.theta import Validation
from ..document import Cell, Report, Table
from ..names.values import modelled_label
from ..plots.fit import (
    accuracy_picture,
    field_pictures,
    model_curves,
    theta_map,
    threshold_pictures,
    variogram_picture,
)
from .inputs import input_tables


def fit_report(assessment: Assessment, verdict: Sequence[Statement], heading: str = "Model of") -> Report:
    """Lays out a model's verdict, its pictures and its tables. One without samples has only its parameters."""
    model = assessment.model
    validation = assessment.validation
    solver = assessment.posterior
    title = f"{heading} {model.provenance.value_name}"
    if validation is None or solver is None:
        return Report(title, verdict, [model_curves(model)], [_parameters(model), _facts(model, None)])
    pictures = [
        accuracy_picture(model, validation),
        theta_map(model, validation),
        *field_pictures(model, assessment.area),
        variogram_picture(model, assessment.mean_residuals),
        *threshold_pictures(model),
    ]
    tables = [
        _theta_table(model, validation),
        *input_tables(model),
        *candidate_tables(model),
        _parameters(model),
        _coefficients(assessment),
        _facts(model, solver),
    ]
    surveys = f" in {listed(model.labels)}" if len(model.labels) > 1 else ""
    return Report(title, verdict, pictures, tables, counted(len(model.samples), "observation") + surveys)


def _theta_table(model: Model, validation: Validation) -> Table:
    """Tabulates θ for all samples, and for each survey and region."""
    rows: list[list[Cell]] = [
        [
            part.name,
            part.count,
            part.mean,
            part.median,
            f"{number(part.low)}–{number(part.high)}",
            "within" if part.passed else "outside",
            percent(part.coverage()),
            part.bias,
            part.rmse,
        ]
        for part in (validation.overall, *validation.surveys, *validation.regions)
    ]
    columns = ["", "Samples", "Mean θ", "Median θ", "95 % limits", "", "In 95 % interval", "Mean error", "RMSE"]
    caption = (
        "θ is a squared prediction error divided by its stated variance: a right model has mean 1 and median 0.455. "
        f"The median's limits come from {len(validation.overall.medians):,} simulations of this model, so one row in "
        f"twenty falls outside by chance. Errors are observed less predicted ({modelled_label(model)})."
    )
    if len(validation.residuals.mixture.weights) > 1:
        caption += " A mixture's errors aren't normal, so each is first turned into the normal error that is as rare."
    if validation.residuals.censoring.any():
        caption += " A censored sample counts with a value from its own prediction, beyond its limit."
    return Table("Validation", columns, rows, caption)


def parameter_name(model: Model, estimate: FittedParameter) -> str:
    return with_unit(estimate.name, model.provenance.unit if estimate.kind == ParameterKind.LENGTH else "")


def _parameters(model: Model) -> Table:
    """Tabulates the covariance's parameters, with their standard errors."""
    rows: list[list[Cell]] = [
        [parameter_name(model, estimate), estimate.survey, estimate.value, estimate.standard_error]
        for estimate in model.summary.estimates
    ]
    threshold = model.covariance.scale.threshold
    if threshold is not None:
        rows.append([f"Threshold of {getattr(model.covariance.scale, 'covariate', '')}", "", threshold, None])
    caption = (
        f"Variances are of {modelled_label(model)}, where the standard deviation's factor is 1. The nugget is "
        "variation over distances too short to map. At the effective range, the correlation has fallen to 0.05. "
    )
    if model.members:
        caption += parameters_caption(model)
    else:
        caption += "A parameter that is given or on a bound has no standard error."
    return _by_survey(model, "Variance and correlation", "Parameter", rows, caption)


def _by_survey(model: Model, title: str, first: str, rows: list[list[Cell]], caption: str) -> Table:
    """Tabulates rows of a name, a survey, a value and its standard error. One survey needs no column."""
    shown = [0, 1, 2, 3] if len(model.labels) > 1 else [0, 2, 3]
    columns = [[first, "Survey", "Value", "Standard error"][index] for index in shown]
    return Table(title, columns, [[row[index] for index in shown] for row in rows], caption, 4)


def _coefficients(assessment: Assessment) -> Table:
    """Tabulates the mean's coefficients in the covariates' own units."""
    model = assessment.model
    coefficients, covariance = assessment.coefficients
    conversion = model.mean.to_own_units
    values = conversion @ coefficients
    errors = np.sqrt(np.diag(conversion @ covariance @ conversion.T))
    names = [(name, label) for survey, label in enumerate(model.labels) for name in model.mean.names(survey)]
    rows: list[list[Cell]] = [[*name, float(value), float(error)] for name, value, error in zip(names, values, errors)]
    caption = f"In {modelled_label(model)}, per unit of each covariate."
    return _by_survey(model, "Mean", "Term", rows, caption)


def _facts(model: Model, solver: Posterior | None) -> Table:
    """Tabulates how the model was made. A fact that doesn't apply is left out."""
    summary = model.summary
    covariance = model.covariance
    offset = model.transform.offset
    facts = {
        "Transform": model.transform.name + (f", after adding {offset:g}" if offset else ""),
        "Correlation": " + ".join(structure.correlation.title for structure in covariance.structures),
        "Variance": covariance.scale.title + (", with its own scale for the nugget" if covariance.nugget_scale else ""),
        "Method": summary.method,
        "Solver": solver.name if solver else "",
        "Log-likelihood": "" if summary.log_likelihood is None else f"{summary.log_likelihood:,.3f}".replace("-", "−"),
        "AIC": "" if summary.aic is None else f"{summary.aic:,.3f}".replace("-", "−"),
    }
    facts.update(member_facts(model))
    if solver and len(model.labels) > 1:
        facts["Observations"] = ", ".join(
            f"{count:,} in {label}" for label, count in zip(model.labels, model.samples.counts)
        )
        facts["Sites shared by the last two surveys"] = f"{model.samples.shared_sites[-1, -2]:,}"
    return Table("The fit", ["", ""], [[name, value] for name, value in facts.items() if value])


def candidate_tables(model: Model) -> list[Table]:
    """Tabulates a mixture's candidates, from the heaviest. Any other model gets no table."""
    candidates = model.summary.candidates
    if not candidates:
        return []
    best = min(candidate.log_score for candidate in candidates)
    rows: list[list[Cell]] = [
        [
            capitalized(candidate_title(each.kind, each.covariate)),
            round(100 * each.weight),
            sum(member.candidate == index for member in model.members),
            each.log_score,
            each.log_score - best,
        ]
        for index, each in sorted(enumerate(candidates), key=lambda pair: -pair[1].weight)
    ]
    caption = (
        "The map mixes these models, with the weights that best predict samples left out. A member is one plausible "
        "set of a model's parameters. The log score is minus the mean log density of the samples left out: lower is "
        "better, and a gap under 0.01 means little. A model with a worse score still earns weight where it suits "
        "samples that the others don't."
    )
    columns = ["Model of the variance", "Weight (%)", "Members", "Log score", "Behind the best by"]
    return [Table("What the mixture chose", columns, rows, caption)]


def parameters_caption(model: Model) -> str:
    """Says what the parameters and their errors are, where the maps use many sets of them."""
    sets = counted(len(model.members), "plausible set")
    caption = f"These figures are only a summary: the maps average over {sets} of parameters."
    if not model.summary.candidates:
        return caption
    heaviest = max(model.summary.candidates, key=lambda candidate: candidate.weight)
    return f"{caption} Shown is the model with most weight, {candidate_title(heaviest.kind, heaviest.covariate)}."


def member_facts(model: Model) -> dict[str, str]:
    """Gives the facts that replace, or add to, those of a single fit."""
    facts = {"Members": str(len(model.members))} if model.members else {}
    if model.summary.candidates:
        facts["Variance"] = (
            f"a mixture of {counted(sum(each.weight > 0 for each in model.summary.candidates), 'model')}"
        )
    if model.members and model.summary.log_likelihood is None:
        facts["Method"] = "parameters drawn by how well they fit (from their posterior)"
    shares = [member.tails.share if member.tails else 0.0 for member in model.member_models]
    if any(shares):
        facts["Heavy tails"] = f"about {number(100 * float(model.weights @ shares), 2)}\u00a0% of sites vary far more"
    if model.censoring.any():
        facts["Censored"] = counted(int(np.count_nonzero(model.censoring)), "observation")
    return facts
