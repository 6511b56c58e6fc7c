"""Measures zones, and writes their histories as fields and as tables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...engine.core.arrays import Floats
from ...engine.core.errors import SoilMonitorError
from ...engine.core.wording import with_unit
from ...engine.model.model import Model
from ...engine.prediction.answer.histories import Hectares, zone_histories
from ...engine.prediction.answer.history import Histories, History, change_pairs
from ...engine.prediction.answer.judgement import without_repeats
from ...engine.prediction.estimate import Estimate
from ...engine.prediction.pair import Pair
from ...engine.prediction.posterior import Posterior
from ...engine.space.area import CovariateSource
from ...gis.samples.labels import label_text
from ...gis.samples.strata import hectares
from ...gis.vectors.features import FeatureInput
from ...gis.vectors.shapes import read_polygons
from ...ui.reports.names.maps import MapNames
from ..running.run import Run
from ..running.translation import tr
from .layers import write_table


@dataclass(frozen=True, eq=False)
class ZoneLayer:
    """Holds the zones' features, and their `names` as ZONE_FIELD has them, or else their numbers from 1."""

    layer: FeatureInput
    features: list[Any]
    names: list[Any]

    @property
    def labels(self) -> list[str]:
        return [label_text(name) or str(number) for number, name in enumerate(self.names, 1)]

    def shapes(self, run: Run, model: Model) -> list[BaseGeometry]:
        """Reads the polygons in the model's CRS."""
        return read_polygons(run.gis, self.layer, self.features, model.provenance.crs)


def read_zones(run: Run) -> ZoneLayer | None:
    """Reads ZONES, if it was given."""
    layer = run.optional_features("ZONES")
    if layer is None:
        return None
    features = list(layer.read(run.progress))
    if not features:
        raise SoilMonitorError("None of the zones is a polygon with an area. Check the layer's filter and selection.")
    field = run.text("ZONE_FIELD")
    return ZoneLayer(layer, features, layer.column(features, field) if field else list(range(1, len(features) + 1)))


def zones_of(
    run: Run,
    posterior: Posterior,
    zones: ZoneLayer,
    pair: Pair,
    covariates: CovariateSource,
    cell_size: float | None = None,
) -> Histories:
    """Estimates each zone's history, and warns of what was found."""
    model = posterior.model
    run.step(tr("Averaging over the zones"))
    histories = zone_histories(
        posterior,
        zones.shapes(run, model),
        pair,
        covariates,
        names=zones.names,
        cell_size=cell_size,
        centre=run.flag("CENTRE_CHANGE"),
        hectares=hectares_in(run, model.provenance.crs),
        seed=run.integer("SEED"),
        workers=run.workers,
        progress=run.progress,
    )
    run.warn(*without_repeats(histories.findings, run.log.findings))
    return histories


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
            percents = [zone.percent_rate if zone else None for zone in zones]
            fields.update(_columns("pct_yr pct_yr_lo pct_yr_hi", percents))
    if pair.limit is not None:
        fields.update(_shares([zone and zone.surveys[pair.later] for zone in zones]))
    return fields


def _clear(verdicts: Iterable[float]) -> list[int | None]:
    """Makes a column of integers, with None where a change can't be judged."""
    return [None if np.isnan(each) else int(each) for each in verdicts]


def write_survey_table(run: Run, name: str, histories: Histories, names: Sequence[Any], naming: MapNames) -> None:
    """Writes the table of means and shares, with a row for each zone and survey."""
    model = naming.model
    write_table(run, name, survey_columns(histories.zones, names, model, histories.means.points.tolist()))
    run.present(name, with_unit(f"{model.provenance.value_name} means by zone and survey", naming.symbol("status")))


def survey_columns(
    zones: Sequence[History | None], names: Sequence[Any], model: Model, points: Sequence[int | None]
) -> dict[str, Any]:
    """Makes the columns of that table. `points` has the number that stand for each zone."""
    count = len(model.labels)
    rows = [zone.surveys[survey] if zone else None for zone in zones for survey in range(count)]
    means = _columns("mean low high", [row.mean if row else None for row in rows])
    return {
        "zone": [name for name in names for _ in model.labels],
        "survey": list(model.labels) * len(names),
        "mean": means["mean"],
        "variance": np.array([row.mean.variance if row else np.nan for row in rows]),
        "low": means["low"],
        "high": means["high"],
        "points": [each for each in points for _ in model.labels],
        "covered": np.repeat([zone.covered if zone else 0.0 for zone in zones], count),
        **_shares(rows),
        "time": np.tile(model.times or [np.nan] * count, len(names)),
        "sites": np.array([row.sampled.sites if row else 0 for row in rows]),
        "own_mean": np.array([row.sampled.mean if row else np.nan for row in rows]),
        "own_share": np.array([row.sampled.share if row else np.nan for row in rows]),
        "ucl": np.array([row.ucl if row else np.nan for row in rows]),
    }


def write_change_table(run: Run, name: str, histories: Histories, names: Sequence[Any], naming: MapNames) -> None:
    """Writes the table of changes, with a row for each zone and each two surveys."""
    write_table(run, name, change_columns(histories.zones, names, naming.model, naming.pair))
    run.present(name, with_unit(f"{naming.model.provenance.value_name} changes by zone", naming.symbol("change")))


def change_columns(zones: Sequence[History | None], names: Sequence[Any], model: Model, pair: Pair) -> dict[str, Any]:
    """Makes the columns of that table."""
    labels = model.labels
    pairs = change_pairs(len(labels), pair.surveys)
    rows = [zone.change(*surveys) if zone else None for zone in zones for surveys in pairs]
    return {
        "zone": [name for name in names for _ in pairs],
        "earlier": [labels[earlier] for earlier, _ in pairs] * len(names),
        "later": [labels[later] for _, later in pairs] * len(names),
        **_columns("change low high", [row.mean if row else None for row in rows]),
        **_shares(rows),
        **_columns("percent pct_lo pct_hi", [row.percent if row else None for row in rows]),
        "clear": _clear(row.mean.clear if row else np.nan for row in rows),
    }


def _shares(rows: Sequence[Any]) -> dict[str, Floats]:
    return {
        **_columns("share share_lo share_hi", [row and row.share for row in rows]),
        **_columns("hectares ha_lo ha_hi", [row and row.hectares for row in rows]),
    }


def _columns(names: str, estimates: Sequence[Estimate | None]) -> dict[str, Floats]:
    """Makes three columns with these names: the values, and the two ends of their intervals."""
    table = np.array([(each.value, each.low, each.high) if each else (np.nan,) * 3 for each in estimates])
    table = table.reshape(-1, 3)
    return dict(zip(names.split(), np.where(np.isfinite(table), table, np.nan).T))


def hectares_in(run: Run, crs: str) -> Hectares:
    """Returns a function that gives a polygon's hectares, or None without a CRS, where lengths could be in any unit."""
    return lambda polygon: float(hectares(run.gis, [polygon], crs)[0]) if crs else None
