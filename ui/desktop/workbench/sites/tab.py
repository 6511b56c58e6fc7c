"""The Sites tab evaluates a planned survey again each time that a site is moved, added or dropped."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsProject

from .....engine.core.progress import Progress
from .....engine.design.evaluation import DesignEvaluation
from .....gis.vectors.designs import is_design, read_plan
from ..frame.layers import layer_with
from ..frame.plot import Plot
from ..frame.state import Bench, Tab
from ..frame.widgets import Arrangement, Findings, button, column, row
from ..frame.words import plain_label, tr
from ..pointing.table import Table
from ..pointing.tool import PlaceBox
from .choices import Choices
from .editor import Editor
from .errormap import ErrorMap
from .judging import (
    DRAFT_CELLS,
    MOST_CELLS,
    Judgement,
    Question,
    judge,
    loss_chart,
    loss_dots,
    loss_words,
    losses,
    verdict,
)

READING = "read sites"
JUDGING = "judge sites"


class SitesTab(Tab):
    title = tr("Sites")

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.judgement: Judgement | None = None
        self._starts: dict[int, DesignEvaluation | None] = {}  # Before any change, by the number of cells.
        self.choices = Choices(bench)
        self.editor = Editor(bench, self)
        self.map = ErrorMap(bench)
        self.place = PlaceBox(bench, tr("x, y in the map's CRS, for Add and Move."))
        typed = partial(self.place.places, most=1)
        self._add = button(tr("Add"), tr("Adds a site at the typed place."), lambda: self.editor.put(None, typed))
        tip = tr("Moves the chosen site to the typed place.")
        self._move = button(tr("Move"), tip, lambda: self.editor.put(self.editor.chosen, typed))
        self._drop = button(tr("Drop"), tr("Drops the chosen site."), lambda: self.editor.drop(self.editor.chosen))
        self._undo = button(tr("Undo"), tr("Takes back the last change."), self.editor.undo)
        self._reset = button(tr("Reset"), tr("Goes back to the layer's own sites."), self.editor.reset)
        self._plan = button(tr("Plan…"), tr("Opens “Plan the next survey” with these choices."), self._open_plan)
        tip = tr("Opens “Change a set of sites” with these changes, for a new layer, GPX file and field sheet.")
        self._save = button(tr("Save…"), tip, self._open_save)
        self.headline = plain_label()
        self.detail = plain_label()
        self.plot = Plot(tr("What each site is worth"), 10)
        self.headline.setStyleSheet("font-weight: bold")
        tip = tr("How much the criterion rises if this site alone is dropped.")
        self.table = Table(tr("Sites"), {tr("Site"): "", tr("Note"): "", tr("Loss if dropped"): tip}, texts=2)
        self.findings = Findings(tr("Findings about these sites"))
        hint = plain_label(tr("Drag a site to move it, click to add one, right-click to drop one."))
        above = column(self.choices, row(self.editor.pointer.switch, self.place, self._add, self._move), hint)
        middle = column(self.headline, self.detail, self.map, self.plot)
        middle.layout().setStretch(3, 1)
        below = column(self.table, row(self._drop, self._undo, self._reset, self._plan, self._save), self.findings)
        below.layout().setStretch(0, 1)
        self._arrangement = Arrangement(self, above, middle, below)
        self._connect()
        self._offer(list(QgsProject.instance().mapLayers().values()))
        self._read()

    def resizeEvent(self, _event: Any) -> None:
        self._arrangement.follow(self)

    def take_up(self, settings: dict[str, Any]) -> None:
        self.choices.area.choose(layer_with(settings.get("AREA", "")))

    def set_active(self, active: bool) -> None:
        super().set_active(active)
        self.editor.set_shown(active)
        self.map.set_shown(active)
        if self.editor.draft is None:
            self._read()
        elif not (self._judged and self._judged.is_whole):
            self._judge()
        self.editor.pointer.use(active and self.bench.state.model is not None)

    def _connect(self) -> None:
        self.bench.state.model_changed.connect(self._read)
        self.bench.listen(QgsProject.instance().layersAdded, self._offer)
        self.choices.sites.changed.connect(self._read)
        self.choices.changed.connect(self._start_again)
        self.editor.changed.connect(self._judge)
        self.editor.chosen_changed.connect(self._show_chosen)
        self.plot.picked.connect(lambda rows: self.editor.choose(int(rows[0]) if len(rows) else None))
        self.table.itemSelectionChanged.connect(self._choose_row)
        self.table.delete_pressed.connect(self._drop.click)

    def _offer(self, layers: list[Any]) -> None:
        """Takes up a new design, unless other sites are in hand."""
        designs = [layer for layer in layers if is_design(layer)]
        if designs and not self.choices.sites.layer_id and not self.editor.can_undo:
            self.choices.sites.choose(designs[-1])

    def _read(self) -> None:
        current = self.bench.state.model
        layer_id = self.choices.sites.layer_id
        layer = self.choices.sites.features()
        self.bench.runner.cancel(READING)
        self._starts = {}
        self.editor.close()
        self.editor.pointer.use(self.is_active and current is not None)
        if current is None or not self.is_active:
            return

        def read(progress: Progress) -> Any:
            return read_plan(current.context(progress), layer, current.model.provenance.crs)

        self.choices.set_surveys(len(current.model.labels))
        self.bench.runner.start(READING, tr("Reading the sites"), read, partial(self.editor.open, current, layer_id))

    def _start_again(self) -> None:
        self._starts = {}
        self._show(None)
        self._judge()

    def _judge(self) -> None:
        """Evaluates the sites first on few cells, for the hand to go on, and then on all."""
        current = self.bench.state.model
        draft = self.editor.draft
        self.bench.runner.cancel(JUDGING)
        if current is None or draft is None or not draft.counted.any() or not self.is_active:
            self._show(None)
            return
        question = Question(
            current=current,
            options=self.choices.options(),
            area=self.choices.area.features(),
            cell_size=self.choices.cell_size,
            xy=draft.edits.xy[draft.counted],
            rows=draft.counted,
            start=draft.start,
        )
        self._set_current(False)
        self._start(question, DRAFT_CELLS)
        self.plot.clear(tr("Working…"))
        self._list()

    def _start(self, question: Question, cells: int) -> None:
        def done(found: Judgement) -> None:
            self._starts[cells] = found.start
            self._show(found)
            if not found.is_whole and cells < MOST_CELLS:
                self._start(question, MOST_CELLS)

        work = partial(judge, question, cells, self._starts.get(cells))
        failed = partial(self._show, None) if cells == DRAFT_CELLS else None
        self.bench.runner.start(JUDGING, tr("Evaluating the sites"), work, done, failed)

    def _set_current(self, is_current: bool) -> None:
        """Pales the last criterion and map while they are out of date."""
        self.map.image.setOpacity(1 if is_current else 0.7)
        for widget in (self.headline, self.detail):
            widget.setEnabled(is_current)

    @property
    def _judged(self) -> Judgement | None:
        """Returns the judgement, unless it is of the sites as they were before the last change."""
        return self.judgement if self.headline.isEnabled() else None

    def _prompt(self) -> str:
        if self.bench.state.model is None:
            return tr("Fit a model, or open one, in the Model tab.")
        if self.editor.draft is not None and self.editor.draft.counted.any():
            return tr("There is nothing to show.")
        return tr("Choose a layer of planned sites, make one with “Plan…”, or click the map to add sites.")

    def _show(self, found: Judgement | None) -> None:
        self.judgement = found
        for label, text in zip((self.headline, self.detail), verdict(found) if found else ("", "")):
            label.setText(text)
        self._set_current(True)
        if found and self.editor.draft:
            self.plot.show_chart(loss_chart(found, self.editor.draft))
        else:
            self.plot.clear(self._prompt())
        self.findings.show_findings(found.findings if found else ())
        self.findings.setVisible(bool(self.findings.findings))
        self.map.show_judgement(found)
        self._list()

    def _rows(self) -> list[int]:
        return np.flatnonzero(self.editor.draft.counted).tolist() if self.editor.draft else []

    def _list(self) -> None:
        draft = self.editor.draft
        found = self._judged
        rows = self._rows()
        chosen = self.editor.chosen
        worth = list(map(loss_words, losses(found))) if found else None
        cells = [[draft.names[at], draft.states[at], worth[at] if worth else ""] for at in rows] if draft else []
        self.table.show_rows(cells, None if chosen is None else rows.index(chosen))
        self._mark()

    def _choose_row(self) -> None:
        index = self.table.chosen
        if (chosen := None if index is None else self._rows()[index]) != self.editor.chosen:
            self.editor.choose(chosen)

    def _show_chosen(self) -> None:
        draft = self.editor.draft
        chosen = self.editor.chosen
        current = self.bench.state.model
        if draft and current and chosen is not None:
            self.place.show_places(draft.edits.xy[[chosen]], current.crs)
            self.table.choose(self._rows().index(chosen))
        else:
            self.place.show_places(None)
            self.table.choose(None)
        self._mark()

    def _mark(self) -> None:
        draft = self.editor.draft
        chosen = self.editor.chosen
        found = self._judged
        if found:
            rows = [] if chosen is None else [chosen]
            self.plot.show_overlay([loss_dots(found, rows, ink="selected", size=9)])
        for widget in (self.editor.pointer.switch, self._plan):
            widget.setEnabled(self.bench.state.model is not None)
        for widget in (self.place, self._add):
            widget.setEnabled(draft is not None)
        for widget in (self._move, self._drop):
            widget.setEnabled(chosen is not None)
        self._undo.setEnabled(self.editor.can_undo)
        self._reset.setEnabled(bool(draft and draft.edits.any))
        self._save.setEnabled(bool(draft and draft.edits.any and draft.counted.any()))

    def _open_plan(self) -> None:
        if (current := self.bench.state.model) is not None:
            values = {"MODEL": current.source, **self.choices.parameters()}
            self.bench.runs.open_dialog("soilmonitor:optimizesampling", values)

    def _open_save(self) -> None:
        if (current := self.bench.state.model) is not None and self.editor.draft is not None:
            values = {"MODEL": current.source, "INPUT": self.choices.sites.layer_id or None}
            self.bench.runs.open_dialog("soilmonitor:editsites", {**values, **self.editor.draft.parameters()})
