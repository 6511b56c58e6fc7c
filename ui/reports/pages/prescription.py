"""Words a prescription, and gathers its one page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from shapely.ops import unary_union

from ....engine.actions.prescription import Prescription
from ....engine.actions.rateunits import RateUnits
from ....engine.actions.rule import RateRule
from ....engine.core.arrays import Floats
from ....engine.core.findings import Finding, grade
from ....engine.core.wording import counted, listed, round_label, with_unit
from ....engine.model.model import Model
from ....engine.space.area import StudyArea
from ....engine.space.grid import Bounds
from ..answer.classes import MapClass, Marks, Pattern, amount_classes
from ..answer.page import LONGEST_TITLE, Page, PageMap
from ..answer.trust import trust
from ..colours import sequential
from ..names.actions import three_digits
from ..names.areas import AreaUnits
from ..names.values import shortened

_MOST_CLASSES = 8
_RAMP = "YlOrBr"


@dataclass(frozen=True, eq=False)
class PrescriptionWords:
    """Says what was `found` for a model and a rule, in the reader's units."""

    found: Prescription
    model: Model
    rule: RateRule
    rate_units: RateUnits
    units: AreaUnits

    def answers(self) -> list[tuple[str, str]]:
        """Gives each question with its answer."""
        found = self.found
        whole = float(found.sizes.sum())
        total = (
            f"{self._amount(found.total)} in all, on {self._size(whole)}: {self._rate(found.total / whole)} on average."
        )
        lowest = float(found.rates.min())
        highest = float(found.rates.max())
        rates = (
            f"From {round_label(lowest)} to {self._rate(highest, exact=True)}, in steps of {round_label(found.step)}."
        )
        if lowest == highest:
            rates = f"One rate serves the whole area: {self._rate(highest, exact=True)}."
        elif not lowest:
            rates += f" Nothing goes on {self._size(float(found.sizes[found.rates == 0].sum()))}."
        sure = (
            f"Each rate is the mean of your rule over what {self._name} may be there. A single sample would "
            f"typically call for {self._rate(found.spread)} more or less."
        )
        return [("How much?", total), ("At what rates?", rates), ("How sure?", sure)]

    def colours(self) -> dict[float, str]:
        """Gives each rate its colour, from the highest and darkest down."""
        rates = np.unique(self.found.rates)[::-1]
        return {float(rate): self._colour(rate) for rate in rates}

    def page(self, findings: Sequence[Finding], title: str = "") -> Page:
        """Gathers the sentences, the maps of the rates and of the soil, and a table of the rates."""
        found = self.found
        provenance = self.model.provenance
        field = unary_union(found.polygons)
        edge = MapClass("Outline", field, Pattern.EDGE)
        samples = self.model.samples.only(len(self.model.labels) - 1)
        when = f" in {self.model.labels[-1]}" if len(self.model.labels) > 1 else ""
        status = np.where(StudyArea(found.grid, field).inside(found.grid.whole), found.status, np.nan)
        soil = [*amount_classes(status, sequential(status)), edge]
        heading = with_unit(f"{self._name}{when}", shortened(provenance.value_unit, 16))
        return Page(
            title=shortened(title, LONGEST_TITLE) or f"Prescription from {self._name}",
            subtitle=f"{self._size(float(found.sizes.sum()))} · {counted(len(samples), 'sample')}{when} · "
            f"{counted(len(found.polygons), 'polygon')}",
            answers=self.answers(),
            grade=grade(findings),
            trust=trust(findings, None),
            maps=[
                PageMap("rates", with_unit("Rate", self._units), [*map(self._class, self._groups()), edge]),
                PageMap("soil", heading, soil, [Marks("Sample", samples.xy)]),
            ],
            grid=found.grid,
            bounds=Bounds(*field.bounds),
            crs=provenance.crs,
            zones=[],
            history_heading="The product by rate",
            plot=None,
            table=self._table(),
            method=self._method(),
        )

    @property
    def _name(self) -> str:
        return shortened(self.model.provenance.value_name, 50)

    @property
    def _units(self) -> str:
        return shortened(self.rate_units.text, 24)

    def _size(self, hectares: float) -> str:
        return f"{self.units.number(hectares)}\u00a0{self.units.symbol}"

    def _amount(self, rate_times_hectares: float) -> str:
        amount = three_digits(self.rate_units.amount(rate_times_hectares))
        return f"{amount}\u00a0{shortened(self.rate_units.product, 16) or 'units'}"

    def _rate(self, rate: float, exact: bool = False) -> str:
        return f"{round_label(rate) if exact else three_digits(rate)}\u00a0{self._units or 'a hectare'}"

    def _colour(self, rate: float) -> str:
        rates = self.found.rates
        return to_hex(colormaps[_RAMP](float(0.05 + 0.8 * (rate - rates.min()) / (np.ptp(rates) or 1))))

    def _groups(self) -> list[Floats]:
        """Divides the rates into as many runs as a key can show, the highest first."""
        rates = np.unique(self.found.rates)
        return np.array_split(rates, min(len(rates), _MOST_CLASSES))[::-1]

    def _class(self, rates: Floats) -> MapClass:
        own = [self.found.polygons[index] for index in np.flatnonzero(np.isin(self.found.rates, rates))]
        return MapClass(_span(rates), unary_union(own), colour=self._colour(float(rates.mean())))

    def _table(self) -> list[list[str]]:
        found = self.found
        product = with_unit("Product", shortened(self.rate_units.product, 16))
        rows = [[with_unit("Rate", self._units), self.units.name.capitalize(), product]]
        for rates in self._groups():
            own = np.isin(found.rates, rates)
            amount = self.rate_units.amount(float(found.rates[own] @ found.sizes[own]))
            rows.append([_span(rates), self.units.number(float(found.sizes[own].sum())), three_digits(amount)])
        return rows

    def _method(self) -> str:
        rows = (
            f"{round_label(rate)} at {round_label(value)}" for value, rate in zip(self.rule.values, self.rule.rates)
        )
        width = f"{self.found.grid.cell_width:.4g} {self.model.provenance.unit}".rstrip()
        return (
            f"The rule is the user's own, and this page is no agronomic advice. It gives a rate of {listed(rows, 12)}, "
            f"straight between those values of {self._name} and flat beyond them. Before rounding, it calls for "
            f"{self._amount(self.found.need)}. The soil was mapped by kriging, for single samples. No polygon is "
            f"narrower than the machine, {width}. Made with Soil Monitor."
        )


def _span(rates: Floats) -> str:
    return " to ".join(dict.fromkeys(round_label(rate) for rate in (rates[0], rates[-1])))
