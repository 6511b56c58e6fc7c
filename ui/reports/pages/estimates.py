"""The report of estimates from a probability sample, with all that an auditor needs to repeat them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....engine.core.arrays import Floats, Integers
from ....engine.core.findings import Finding
from ....engine.core.wording import confidence_level, counted, listed, number, percent, with_unit
from ....engine.model.provenance import Provenance
from ....engine.sampling.estimates import MeanEstimates
from ....engine.sampling.strata import Strata
from ....engine.sampling.stratified import UNKNOWN, SampleEstimate
from ..document import Cell, Picture, Report, Table
from ..names.estimates import VERBS, interval, size_of
from ..names.values import beyond_limit, in_surveys, in_unit
from ..plots.figures import picture
from ..plots.first import strata_figure
from ..plots.history import TimeSeries, history_figure

_MOST_SITES = 5000
_MOST_NAMED = 3  # Clear changes between other surveys.
_DIGITS = 6
_FORMULAS = (
    ("Mean", "ȳ = Σ Wₕ ȳₕ"),
    ("Its variance", "Σ Wₕ² sₕ² / nₕ"),
    ("Variance of the change", "Σ Wₕ² (s₁² / n₁ + s₂² / n₂ − 2 m s₁₂ / (n₁ n₂))"),
    ("Degrees of freedom", "ν = (Σ vₕ)² / Σ (vₕ² / νₕ), with vₕ a stratum's part of the variance (Satterthwaite)"),
    ("Interval", "estimate ± t(ν) × standard error"),
    ("Change a year", "change / years between the two surveys"),
    ("Total", "mean × hectares"),
    (
        "Change less the controls'",
        "the project's change − the controls', both with the project's Wₕ. The variances add",
    ),
    ("Deduction (%)", "100 × t(0.667, ν) × standard error / |change|"),
    ("Change after the deduction", "change − |change| × deduction / 100, so that a gain shrinks and a loss grows"),
)


def estimate_columns(found: MeanEstimates) -> dict[str, list[Cell]]:
    """Makes the table of means, with a row for each survey."""
    totals = [mean.times(found.area) for mean in found.means]
    columns: dict[str, list[Cell]] = {"survey": list(found.labels)}
    columns.update(_columns(found.means, mean="value", error="error", low="low", high="high"))
    columns.update(_columns(totals, total="value", total_lo="low", total_hi="high"))
    columns.update(sites=np.sum(~np.isnan(found.values), axis=0).tolist(), df=[mean.freedom for mean in found.means])
    if found.shares:
        columns.update(_columns(found.shares, share="value", share_err="error", share_lo="low", share_hi="high"))
        columns["hectares"] = [share.value * found.area for share in found.shares]
    columns.update(_columns(found.means, ucl="ucl"))
    return columns


def change_columns(found: MeanEstimates, is_carbon: bool) -> dict[str, list[Cell]]:
    """Makes the table of changes, with a row for each pair of surveys and the pair that was asked for first."""
    rows = _all_pairs(found)
    columns: dict[str, list[Cell]] = {
        name: [found.labels[row.pair.surveys[end]] for row in rows] for end, name in enumerate(("earlier", "later"))
    }
    columns.update(
        _columns([row.change for row in rows], change="value", error="error", low="low", high="high", df="freedom")
    )
    if found.times:
        columns.update(_columns([row.rate for row in rows], rate="value", rate_lo="low", rate_hi="high"))
    columns.update(area_ha=[found.area] * len(rows))
    columns.update(_columns([row.total_change for row in rows], total="value", total_lo="low", total_hi="high"))
    if is_carbon:
        columns.update(_columns([row.carbon_dioxide for row in rows], co2="value", co2_lo="low", co2_hi="high"))
    columns["deduction"] = [row.deduction for row in rows]
    columns["deducted"] = [row.change_after_deduction for row in rows]
    if found.controls:
        own = [found.own_changes[row.pair.surveys[0], row.pair.later] for row in rows]
        columns.update(_columns([project for project, _ in own], project="value", proj_err="error"))
        columns.update(_columns([control for _, control in own], control="value", ctrl_err="error"))
    return columns


def _all_pairs(found: MeanEstimates) -> list[MeanEstimates]:
    return [found.between(*pair) for pair in sorted(found.changes, key=lambda pair: pair != found.pair.surveys)]


def _columns(estimates: Sequence[SampleEstimate | None], **parts: str) -> dict[str, list[Cell]]:
    return {name: [getattr(each or UNKNOWN, part) for each in estimates] for name, part in parts.items()}


def estimate_answers(found: MeanEstimates, unit: str, is_carbon: bool) -> list[tuple[str, str]]:
    """Answers the reader's questions, each with a sentence."""
    pair = found.pair
    when = in_surveys(found.labels, [pair.later])
    mean = found.means[pair.later]
    how_much = f"The mean over {_ground(found)}{when} is {_stated(found, mean, unit)}."
    answers = [("How much?", f"The mean{when} can't be judged." if math.isnan(mean.value) else how_much)]
    if found.change:
        answers += _change_answers(found, unit, is_carbon)
    if found.shares:
        answers.append(("Beyond the limit?", _beyond(found, unit, when)))
    return answers


def _ground(found: MeanEstimates) -> str:
    """Names the ground that the estimates are for."""
    who = "both surveys cover" if found.change else "the survey covers"
    if found.is_outlined:
        return f"the part that {who}, about {percent(found.covered)} of the area,"
    if found.covered < 1 - 1e-9:
        return f"the {number(found.area)} ha that {who} ({listed((f'“{name}”' for name in found.names), 6)})"
    return f"{number(found.area)} ha"


def _stated(found: MeanEstimates, estimate: SampleEstimate, unit: str) -> str:
    limits = interval(estimate.estimate, found.pair.confidence)
    return f"{in_unit(estimate.value, unit)} ({limits if estimate.error > 0 else 'its error is unknown'})"


def _change_answers(found: MeanEstimates, unit: str, is_carbon: bool) -> list[tuple[str, str]]:
    assert found.change
    earlier, later = found.pair.surveys
    answers = [("Has it changed?", _changed(found, unit))]
    if not found.change.error > 0:
        return answers
    if found.controls:
        project, control = (_stated(found, each, unit) for each in found.own_changes[earlier, later])
        answers.append(("And each alone?", f"The project changed by {project}, and the controls by {control}."))
    if found.rate:
        yearly = _stated(found, found.rate, f"{unit} a year".lstrip())
        answers.append(("How fast?", f"Over {found.years:.3g} years, that is {yearly}."))
    if is_carbon:
        answers.append(("In CO₂?", _in_carbon_dioxide(found)))
    if (is_carbon or found.controls) and not math.isnan(found.deduction):
        answers.append(("What is deducted?", _deduction(found, unit)))
    last = later - 1, later
    if earlier < last[0] and last in found.changes:
        odd = [found.labels[survey] for survey in last if survey in found.out_of_line]
        doubt = f" But {listed(odd)} is out of line with the other surveys." if odd else ""
        answers.append(("And lately?", _changed(found.between(*last), unit) + doubt))
    within = [pair for pair in found.changes if earlier <= pair[0] and pair[1] <= later]
    others = (found.between(*pair) for pair in within if pair not in (found.pair.surveys, last))
    clear = [each for each in others if each.change and each.change.error > 0 and each.change.estimate.verdict in VERBS]
    if clear:
        more = f" The report has {len(clear) - _MOST_NAMED:,} more." * (len(clear) > _MOST_NAMED)
        answers.append(("And at other times?", " ".join(_changed(each, unit) for each in clear[:_MOST_NAMED]) + more))
    return answers


def _deduction(found: MeanEstimates, unit: str) -> str:
    assert found.change
    effect = "makes the loss larger" if found.change.value < 0 else "is taken off the gain"
    after = in_unit(found.change_after_deduction, unit)
    size = f"{number(found.deduction)}\u00a0% of the change. It {effect}, which gives {after}."
    if found.controls:
        return f"The deduction for uncertainty, by equations 70 and 74 of Verra's VM0042, is {size}"
    return (
        f"The deduction for this change's own sampling error is {size} This is not VM0042's deduction, and the change "
        "is not the project's effect: both need control sites as a baseline."
    )


def _beyond(found: MeanEstimates, unit: str, when: str) -> str:
    share = found.shares[found.pair.later]
    side = beyond_limit(found.pair, unit)
    if math.isnan(share.value):
        return f"How much of the area is {side}{when} can't be judged."
    limits = interval(share.estimate, found.pair.confidence, percent)
    whole = "that part" if found.covered < 1 - 1e-9 else "the area"
    hectares = "" if found.is_outlined else f", or {number(share.value * found.area)} ha,"
    return f"{percent(share.value).capitalize()} of {whole} ({limits}){hectares} is {side}{when}."


def _size(change: SampleEstimate, unit: str, confidence: float) -> str:
    """Words a change's size, for a sentence whose verb has the direction."""
    size = size_of(change.estimate)
    return f"{in_unit(size.value, unit)} ({interval(size, confidence)})"


def _changed(found: MeanEstimates, unit: str) -> str:
    assert found.change
    change = found.change
    opening = f"From {_period(found)}" + (", relative to the control sites," if found.controls else "")
    if not change.error > 0:
        return f"{opening} the change can't be judged."
    if found.covered < 1 - 1e-9:
        opening += " in that part"
    if change.estimate.verdict in VERBS:
        size = _size(change, unit, found.pair.confidence)
        return f"{opening} the mean {VERBS[change.estimate.verdict]} by {size}."
    return f"{opening} there is no clear change: {_stated(found, change, unit)}."


def _in_carbon_dioxide(found: MeanEstimates) -> str:
    carbon = found.total_change
    gas = found.carbon_dioxide
    level = confidence_level(found.pair.confidence)
    assert carbon and gas
    if found.is_outlined:
        return "The tonnes can't be judged, since the hectares of that part are not known."
    if gas.estimate.verdict not in VERBS:
        low = number(-gas.low)
        high = number(gas.high)
        return (
            f"The {level} interval runs from a loss of {low} to a gain of {high} t of CO₂, around {number(gas.value)}."
        )
    yearly = f", or {number(abs(gas.value) / found.years)} t of CO₂ a year" if found.rate else ""
    return (
        f"{'Relative to the controls, the' if found.controls else 'The'} soil "
        f"{'lost' if gas.value < 0 else 'gained'} {in_unit(abs(carbon.value), 't')} of carbon, which equals "
        f"{_size(gas, 't of CO₂', found.pair.confidence)}{yearly}."
    )


def _period(found: MeanEstimates) -> str:
    return " to ".join(found.labels[survey] for survey in found.pair.surveys)


def estimates_report(
    found: MeanEstimates,
    strata: Strata,
    provenance: Provenance,
    findings: Sequence[Finding],
    is_carbon: bool,
    basis: str,
) -> Report:
    """Makes the report. `strata` are those that were given, and `basis` is the soil of a stock, or empty."""
    name = provenance.value_name
    unit = provenance.value_unit
    results: list[Picture | Table] = [_estimates(found, unit, is_carbon)]
    if len(found.changes) > 1:
        results.append(_changes(found, unit, is_carbon))
    if found.shares:
        results.append(_shares(found, unit))
    if len(found.labels) > 1 and all(mean.error > 0 for mean in found.means):
        values, low, high = np.array([(mean.value, mean.low, mean.high) for mean in found.means]).T
        series = TimeSeries(
            with_unit(name, unit),
            found.labels,
            found.times,
            values,
            low,
            high,
            found.pair.confidence,
            out_of_line=found.out_of_line,
        )
        caption = "Where sites were revisited, the change is better known than the overlap of these bars suggests."
        results.append(picture(history_figure([series], height=2.8), "The mean of each survey", caption))
    caption = (
        "The estimates hold only if the sites were drawn at random within these strata. No check on their places can "
        "prove that: keep the design's report."
    )
    if found.covered < 1 - 1e-9:
        caption += " They are for the ground inside the red outline."
    figure = strata_figure(found, strata, with_unit(name, unit), provenance.unit)
    results.append(picture(figure, "The sites in their strata", caption))
    tables = [_formulas(), *_working(found, found.sites, found.stratum, found.values, "")]
    if controls := found.controls:
        tables += _working(found, controls.sites, controls.stratum, controls.values, " (controls)")
    subtitle = (
        f"{counted(len(found.sites), 'site')} in {counted(len(found.names), 'stratum', 'strata')}. "
        "No model of the soil is used. The intervals allow for the choice of sites, but not for a laboratory's bias."
    )
    subtitle = f"{subtitle} The stocks are for {basis}." if basis else subtitle
    answers = estimate_answers(found, unit, is_carbon)
    title = f"Soil carbon ({name})" if is_carbon else f"Mean of {name}"
    return Report(f"{title} from a probability sample", findings, (), tables, subtitle, answers, results)


def _estimates(found: MeanEstimates, unit: str, is_carbon: bool) -> Table:
    several = len(found.labels) > 1
    tonnes = "t" if is_carbon else f"{unit} × ha" if unit else ""
    means = [(f"Mean in {label}" if several else "Mean", mean) for label, mean in zip(found.labels, found.means)]
    changes = [(f"Change, {_period(found)}", found.change)]
    if found.controls and found.change:
        project, control = found.own_changes[found.pair.surveys[0], found.pair.later]
        changes = [("The project's change", project), ("The controls' change", control)]
        changes.append((f"Change less the controls', {_period(found)}", found.change))
    named = [(with_unit(title, unit), each) for title, each in (*means, *changes, ("Change a year", found.rate))]
    if is_carbon or unit.replace(" ", "").casefold().endswith(("/ha", "ha-1", "ha⁻¹")):
        named += [
            (with_unit(title.replace("Mean", "Total", 1), tonnes), mean.times(found.area)) for title, mean in means
        ]
        named.append((with_unit("Total change", tonnes), found.total_change))
    named.append(("Change as CO₂ (t)", found.carbon_dioxide if is_carbon else None))
    rows = [
        (title, each.value, each.error, each.low, each.high, None if math.isnan(each.freedom) else round(each.freedom))
        for title, each in named
        if each
    ]
    caption = f"The limits are those of the {confidence_level(found.pair.confidence)} interval."
    if is_carbon and found.change:
        caption += " A tonne of carbon equals 44/12 tonnes of CO₂, and a gain in the soil is positive."
    if not math.isnan(found.deduction):
        caption += f" {_deduction(found, unit)} It covers this sampling error alone, and certifies nothing."
    columns = ("", "Estimate", "Standard error", "Lower limit", "Upper limit", "Degrees of freedom")
    return Table("Estimates", columns, rows, caption, digits=4)


def _changes(found: MeanEstimates, unit: str, is_carbon: bool) -> Table:
    columns = change_columns(found, is_carbon)
    titles = {"earlier": "From", "later": "To", "change": with_unit("Change", unit), "low": "Lower limit"}
    titles.update(high="Upper limit", rate="A year", co2="As CO₂ (t)", deduction="Deduction (%)")
    shown = [name for name in titles if name in columns]
    return Table("Every pair of surveys", [titles[name] for name in shown], list(zip(*map(columns.__getitem__, shown))))


def _shares(found: MeanEstimates, unit: str) -> Table:
    rows: list[tuple[Cell, ...]] = [
        (label, *(100 * part for part in (share.value, share.error, share.low, share.high)), share.value * found.area)
        for label, share in zip(found.labels, found.shares)
    ]
    columns = ("Survey", "Share (%)", "Standard error", "Lower limit", "Upper limit", "Hectares")
    caption = (
        "Where one sample would be beyond the limit. The interval is the exact binomial one, for a simple random "
        "sample that is as precise (Korn and Graubard)."
    )
    return Table(f"The area {beyond_limit(found.pair, unit)}", columns, rows, caption)


def _formulas() -> Table:
    caption = (
        "Σ runs over the strata. Wₕ is a stratum's share of the area. ȳₕ and sₕ² are the mean and the variance of its "
        "nₕ sites, once each site's replicates are averaged. The subscripts 1 and 2 are the two surveys, and s₁₂ is "
        "the covariance at the m sites that both visited; it is 0 for fewer than two. Where a stratum's part of the "
        "variance would be negative, s₁₂ is taken as s₁ s₂ times those sites' correlation. νₕ is nₕ − 1 for a mean or "
        "where all sites were revisited, Welch's where none were, and Satterthwaite's in between. Merged strata use "
        "the variances of their sites together."
    )
    return Table("Formulas", ("Quantity", "Formula"), _FORMULAS, caption)


def _working(found: MeanEstimates, sites: Floats, stratum: Integers, values: Floats, whose: str) -> list[Table]:
    """Makes the tables from which the sums can be repeated, for the project's sites or for the controls."""
    tables = [_strata(found, stratum, values), _sites(found, sites, stratum, values)]
    if found.change:
        tables.insert(1, _revisits(found, stratum, values))
    return [replace(table, title=table.title + whose) for table in tables]


def _strata(found: MeanEstimates, stratum: Integers, values: Floats) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for index, (name, share) in enumerate(zip(found.names, found.hectares / found.hectares.sum())):
        for label, column in zip(found.labels, values[stratum == index].T):
            visited = column[~np.isnan(column)]
            mean = visited.mean() if len(visited) else None
            deviation = visited.std(ddof=1) if len(visited) > 1 else None
            rows.append((name, share * found.area, share, label, len(visited), mean, deviation))
    columns = ("Stratum", "Hectares", "Wₕ", "Survey", "Sites nₕ", "Mean ȳₕ", "Standard deviation sₕ")
    return Table("Strata", columns, rows, digits=_DIGITS)


def _revisits(found: MeanEstimates, stratum: Integers, values: Floats) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for index, name in enumerate(found.names):
        compared = values[stratum == index][:, list(found.pair.surveys)]
        both = compared[~np.isnan(compared).any(axis=1)]
        rows.append((name, len(both), np.cov(both.T)[0, 1] if len(both) > 1 else None))
    title = f"Revisits{in_surveys(found.labels, found.pair.surveys)}"
    return Table(title, ("Stratum", "Sites in both, m", "Covariance s₁₂"), rows, digits=_DIGITS)


def _sites(found: MeanEstimates, sites: Floats, stratum: Integers, values: Floats) -> Table:
    rows = [
        (found.names[stratum[site]], *(f"{place:.2f}" for place in sites[site]), *values[site].tolist())
        for site in np.argsort(stratum, kind="stable")[:_MOST_SITES]
    ]
    caption = "Each value is the mean of the site's replicates."
    if len(sites) > _MOST_SITES:
        caption += f" These are the first {_MOST_SITES:,} of {len(sites):,} sites."
    columns = ("Stratum", "x", "y", *(found.labels if len(found.labels) > 1 else ["Value"]))
    return Table("Sites", columns, rows, caption, digits=_DIGITS)
