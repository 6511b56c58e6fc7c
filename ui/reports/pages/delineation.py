"""Words a delineation, and gathers its one page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....engine.actions.classes import GroundClass
from ....engine.actions.delineation import Delineation
from ....engine.actions.limits import JointLimits
from ....engine.core.findings import Finding, grade
from ....engine.core.wording import confidence_level, counted, listed, percent, round_label
from ....engine.prediction.estimate import Estimate
from ....engine.space.area import Outline, StudyArea
from ....engine.space.grid import Bounds, Grid
from ..answer.classes import MapClass, Marks, Pattern, amount_classes
from ..answer.page import LONGEST_TITLE, Page, PageMap
from ..answer.trust import trust
from ..colours import GREY, INK, PROBABILITY, ColourScale
from ..names.actions import GROUND_COLOURS, chosen_polygons, limit_with_unit, limits_passed, substances, three_digits
from ..names.areas import AreaUnits
from ..names.values import shortened

_CUBIC_YARD, _FOOT = 0.764554857984, 0.3048
_MOST_ROWS = 10
_MOST_CELLS = 150_000
_PER_CENT = ColourScale((0, 5, 20, 50, 80, 95, 100), PROBABILITY.ramp)


@dataclass(frozen=True, eq=False)
class DelineationWords:
    """Says what was `found` of the `limits` in the `area`, in the reader's `units`."""

    found: Delineation
    limits: JointLimits
    area: StudyArea
    units: AreaUnits

    def answers(self) -> list[tuple[str, str]]:
        """Gives each question with its answer."""
        answers = [("What area?", self._ground())]
        if self.found.volume is not None and self.found.volume.known:
            answers.append(("What volume?", self._soil(self.found.volume)))
        return [*answers, ("Where is it?", self._where())]

    def page(self, findings: Sequence[Finding], title: str = "") -> Page:
        """Gathers the sentences, the two maps and a table of the limits."""
        _, sides = self.limits.sample_sides()
        passed = (
            f"{counted(len(sides), 'sampled place')}, of which {np.count_nonzero(sides > 0):,} beyond {self._limit}"
        )
        near = "The ground near the samples, " * (self.area.origin == Outline.NEAR_SAMPLES)
        grid, chances = self._chances()
        return Page(
            title=shortened(title, LONGEST_TITLE) or f"Ground to treat: {substances(self.limits)}",
            subtitle=f"{near}{self._size(self._whole)} · {passed}",
            answers=self.answers(),
            grade=grade(findings),
            trust=trust(findings, None),
            maps=[self._classes(), chances],
            grid=grid,
            bounds=self._bounds(),
            crs=self.limits.parts[0].model.provenance.crs,
            zones=[],
            history_heading=f"Each limit on its own, with {self._level} intervals",
            plot=None,
            table=self._table(),
            method=self._method(),
        )

    @property
    def _whole(self) -> float:
        return float(self.found.sizes.sum())

    @property
    def _level(self) -> str:
        return confidence_level(self.limits.parts[0].pair.confidence)

    @property
    def _limit(self) -> str:
        return "a limit" if len(self.limits.parts) > 1 else "the limit"

    def _size(self, hectares: float) -> str:
        return f"{self.units.number(hectares)}\u00a0{self.units.symbol}"

    def _volume(self, cubic_metres: float, with_unit: bool = True) -> str:
        unit, size = ("cubic yards", _CUBIC_YARD) if self.units.in_feet else ("m³", 1.0)
        return three_digits(cubic_metres / size) + f"\u00a0{unit}" * with_unit

    def _ground(self) -> str:
        hectares = self.found.hectares
        if not hectares.known:
            return f"The area on which {limits_passed(self.limits)} can't be judged."
        size = self.units.with_interval(hectares, self._whole, self.units.symbol, f"{self._level} interval ")
        return f"On {size}, or {percent(hectares.value / self._whole)} of the area, {limits_passed(self.limits)}."

    def _soil(self, volume: Estimate) -> str:
        thickness = self.found.thickness or 0.0
        thick = f"{three_digits(thickness / _FOOT)} ft" if self.units.in_feet else f"{round_label(thickness)} m"
        ends = f"{self._volume(volume.low, False)} to {self._volume(volume.high, False)}"
        dug = 1e4 * thickness * (self._whole - self.found.hectares_of(GroundClass.WITHIN))
        return (
            f"That is {self._volume(volume.value)} ({ends}) of soil in place, within a thickness of {thick}. Digging "
            f"all that isn't within, through the whole thickness, would move {self._volume(dug)}."
        )

    def _where(self) -> str:
        beyond, undecided, within = (self.found.hectares_of(kind) for kind in GROUND_COLOURS)
        patches = counted(self.found.classes.count(GroundClass.BEYOND), "patch", "patches")
        sentences = [
            f"{self._size(beyond)} in {patches} is beyond {self._limit}," if beyond else "No ground is surely beyond,",
            f"and {self._size(within)} is within." if within else "and none is surely within.",
        ]
        if undecided:
            sentences.append(f"On {self._size(undecided)} it is undecided: treat that too, or sample it.")
        return " ".join(sentences)

    def _classes(self) -> PageMap:
        found = self.found
        classes = [
            MapClass(
                kind.name.title(),
                chosen_polygons(found.polygons, [own == kind for own in found.classes]),
                colour=colour,
            )
            for kind, colour in GROUND_COLOURS.items()
        ]
        xy, sides = self.limits.sample_sides()
        marks = [
            Marks("Sample within", xy[sides < 0]),
            Marks("Sample unclear", xy[sides == 0], GREY, "diamond"),
            Marks("Sample beyond", xy[sides > 0], INK, "triangle"),
        ]
        shown = [each for each in classes if not each.is_empty]
        return PageMap("classes", "The ground by class, and every sample", [*shown, self._edge()], marks)

    def _chances(self) -> tuple[Grid, PageMap]:
        """Maps the chance, on every k-th cell of a large grid."""
        grid = self.found.grid
        step = int(np.ceil(np.sqrt(np.isfinite(self.found.probability).sum() / _MOST_CELLS)))
        rows, columns = (np.arange(min(step // 2, length - 1), length, step) for length in grid.shape)
        classes = amount_classes(100 * self.found.probability[np.ix_(rows, columns)], _PER_CENT)
        heading = f"Chance that a sample is beyond {self._limit} (%)"
        return grid.thinned(step), PageMap("chance", heading, [*classes, self._edge()])

    def _bounds(self) -> Bounds:
        """Frames the area, and the samples around it that are near enough not to shrink it much."""
        corners = np.reshape(self.area.footprint.bounds, (2, 2))
        xy, _ = self.limits.sample_sides()
        is_near = (np.abs(xy - np.clip(xy, *corners)) <= np.ptp(corners, axis=0).max() / 4).all(axis=1)
        return Bounds.around(np.vstack([corners, xy[is_near]]))

    def _edge(self) -> MapClass:
        return MapClass("Outline", self.area.footprint, Pattern.EDGE)

    def _table(self) -> list[list[str]]:
        rows = [["Value", "Limit", "Samples", "Samples beyond", f"{self.units.name.capitalize()} beyond"]]
        for part, hectares in zip(self.limits.parts[:_MOST_ROWS], self.found.by_model):
            _, sides = part.sample_sides()
            size = self.units.with_interval(hectares, self._whole) if hectares.known else "can't be judged"
            counts = f"{len(sides):,}", f"{np.count_nonzero(sides > 0):,}"
            rows.append([shortened(part.name, 44), limit_with_unit(part), *counts, size])
        if len(self.limits.parts) > _MOST_ROWS:
            rows.append([f"{len(self.limits.parts) - _MOST_ROWS:,} more", "", "", "", ""])
        return rows

    def _method(self) -> str:
        parts = self.limits.parts
        confidence = parts[0].pair.confidence
        surveys = list(dict.fromkeys(part.model.labels[-1] for part in parts if len(part.model.labels) > 1))
        said = [
            "Data and method. Mapped by kriging, for single samples"
            + (f" of the last survey, {listed(surveys, 3)}." if surveys else "."),
            f"Ground is beyond where the chance of passing {self._limit} is over {self._level}, and within where it "
            f"is under {confidence_level(round(1 - confidence, 10))} and no sample was beyond.",
            "Small patches were joined to a graver class, or enlarged.",
            "The area and the volume include spots too small to map, so they differ from the polygons'.",
            "A hot spot between the samples can't be seen.",
        ]
        if len(parts) > 1:
            others = self.found.correlation[np.triu_indices(len(parts), 1)]
            span = " to ".join(dict.fromkeys(f"{end:.2f}".replace("-", "−") for end in (others.min(), others.max())))
            said.append(f"The models' errors have a correlation of {span}, and were simulated together.")
        if (self.limits.sample_sides()[1] == 0).any():
            said.append("A sample is unclear if its result, such as <500 beside a limit of 240, may be on either side.")
        if not all(part.model.members for part in parts):
            said.append("The map takes the fitted model as exact.")
        return " ".join([*said, "Made with Soil Monitor."])
