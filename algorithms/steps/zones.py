"""Measures zones, and writes their histories as fields and as tables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...engine.core.arrays import Floats
from ...engine.core.wording import with_unit
from ...engine.prediction.answer.histories import Hectares
from ...engine.prediction.answer.history import Histories, change_pairs
from ...engine.prediction.estimate import Estimate
from ...gis.samples.strata import hectares
from ...ui.reports.names.maps import MapNames
from ..running.run import Run
from .layers import write_table


def history_fields(histories: Histories, naming: MapNames) -> dict[str, Any]:
    """Makes the zones' further fields: the verdict, the change in per cent, the rate and the share beyond a limit."""
    zones = histories.zones
    pair = naming.pair
    fields: dict[str, Any] = {}
    if pair.earlier is not None:
        fields["clear"] = _clear(histories.means.change.clear)
    if pair.earlier is not None and not naming.centred:
        percents = [zone.change(*pair.surveys).percent if zone else None for zone in zones]
        fields.update(_columns("percent pct_lo pct_hi", percents))
        if any(zone and zone.rate for zone in zones):
            fields.update(_columns("rate rate_lo rate_hi", [zone.rate if zone else None for zone in zones]))
        if any(zone and zone.percent_rate for zone in zones):
            fields.update(_columns("pct_yr pct_yr_lo pct_yr_hi", [zone and zone.percent_rate for zone in zones]))
    if pair.limit is not None:
        fields.update(_shares([zone and zone.surveys[pair.later] for zone in zones]))
    return fields


def _clear(verdicts: Iterable[float]) -> list[int | None]:
    """Makes a column of integers, with None where a change can't be judged."""
    return [None if np.isnan(each) else int(each) for each in verdicts]


def write_survey_table(run: Run, name: str, histories: Histories, names: Sequence[Any], naming: MapNames) -> None:
    """Writes the table of means and shares, with a row for each zone and survey."""
    model = naming.model
    means = histories.means
    count = len(naming.model.labels)
    rows = [zone and zone.surveys[survey] for zone in histories.zones for survey in range(count)]
    columns: dict[str, Any] = {"zone": [name for name in names for _ in model.labels]}
    columns["survey"] = list(model.labels) * len(names)
    for column in ("mean", "variance", "low", "high"):
        columns[column] = np.column_stack([getattr(one, column) for one in means.by_survey.values()]).ravel()
    columns.update(points=np.repeat(means.points, count), covered=np.repeat(means.covered, count), **_shares(rows))
    columns["time"] = np.tile(model.times or [np.nan] * count, len(names))
    columns["sites"] = np.array([row.sampled.sites if row else 0 for row in rows])
    columns["own_mean"] = np.array([row.sampled.mean if row else np.nan for row in rows])
    columns["own_share"] = np.array([row.sampled.share if row else np.nan for row in rows])
    columns["ucl"] = np.array([row.ucl if row else np.nan for row in rows])
    write_table(run, name, columns)
    run.present(name, with_unit(f"{model.provenance.value_name} means by zone and survey", naming.symbol("status")))


def write_change_table(run: Run, name: str, histories: Histories, names: Sequence[Any], naming: MapNames) -> None:
    """Writes the table of changes, with a row for each zone and each two surveys."""
    labels = naming.model.labels
    pairs = change_pairs(len(labels), naming.pair.surveys)
    rows = [zone.changes[pair] if zone else None for zone in histories.zones for pair in pairs]
    columns: dict[str, Any] = {
        "zone": [name for name in names for _ in pairs],
        "earlier": [labels[earlier] for earlier, _ in pairs] * len(names),
        "later": [labels[later] for _, later in pairs] * len(names),
        **_columns("change low high", [row.mean if row else None for row in rows]),
        **_shares(rows),
        **_columns("percent pct_lo pct_hi", [row.percent if row else None for row in rows]),
        "clear": _clear(row.mean.clear if row else np.nan for row in rows),
    }
    write_table(run, name, columns)
    run.present(name, with_unit(f"{naming.model.provenance.value_name} changes by zone", naming.symbol("change")))


def _shares(rows: Sequence[Any]) -> dict[str, Floats]:
    return {
        **_columns("share share_lo share_hi", [row and row.share for row in rows]),
        **_columns("hectares ha_lo ha_hi", [row and row.hectares for row in rows]),
    }


def _columns(names: str, estimates: Sequence[Estimate | None]) -> dict[str, Floats]:
    """Makes three columns with these names: the values, and the two ends of their intervals."""
    table = np.array([(each.value, each.low, each.high) if each else (np.nan,) * 3 for each in estimates])
    return dict(zip(names.split(), np.where(np.isfinite(table), table, np.nan).T))


def hectares_in(run: Run, crs: str) -> Hectares:
    """Returns a function that gives a polygon's hectares, or None without a CRS, where lengths could be in any unit."""
    return lambda polygon: float(hectares(run.gis, [polygon], crs)[0]) if crs else None
