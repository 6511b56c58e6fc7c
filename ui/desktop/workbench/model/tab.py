"""The Model tab fits, opens and changes models, and shows each one's variogram, cross-validation and map."""

from __future__ import annotations

from functools import partial
from typing import Any

from .....engine.core.arrays import Integers
from .....engine.core.wording import counted, number, percent
from .....engine.model.covariance import Covariance
from ..frame.chart import Dots
from ..frame.layers import layer_with, select
from ..frame.plot import Panel, PlotGroup
from ..frame.state import Bench, Tab
from ..frame.widgets import Arrangement, Findings, button, column, row
from ..frame.words import plain_label, tr
from .actions import Actions
from .charts import Variograms
from .judging import Judge
from .knobs import Knobs
from .preview import Preview
from .shelf import Shelf
from .table import TrialTable, likelihood_words
from .trials import KINDS, Trial

_PLAIN_FIT = {"AUTOMATIC": False, "PARAMETER_UNCERTAINTY": False}
_SAME = 0.05  # of log-likelihood: what its one decimal cannot show


def _panels() -> list[Panel]:
    variogram = tr("Variogram")
    validation = tr("Cross-validation")
    return [
        Panel(
            variogram, variogram, tr("The line should follow the dots, above all on the left."), (0, 0, 6), (0, 0, 3)
        ),
        Panel(validation, validation, tr("Each sample is predicted from the others."), (1, 0, 6), (0, 3, 3)),
    ]


class ModelTab(Tab):
    title = tr("Model")

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.shelf = Shelf(bench, self)
        self.judge = Judge(bench, self)
        self.preview = Preview(bench)
        self.buttons = Actions(bench, self.shelf, self.preview)
        self._variograms: Variograms | None = None
        self._variograms_of: Any = None
        tip = tr("Fits the automatic model to the Data tab's samples.")
        self._automatic = button(
            tr("Fit automatically"), tip, lambda: self.shelf.fit(tr("automatic"), {"AUTOMATIC": True})
        )
        opening = button(tr("Open…"), tr("Opens a model file."), self.buttons.open_file)
        tip = tr("Fits one plain model of this shape to the Data tab's samples, by REML.")
        self._fit = button(tr("Fit this shape"), tip, self._fit_shape)
        tip = tr("Moves the sliders to the likeliest values for this shape and these samples.")
        self._to_best = button(tr("Go to best"), tip, lambda: self.judge.find_best(self._take))
        self.knobs = Knobs(self._fit)
        self.plots = PlotGroup(_panels())
        self.table = TrialTable()
        self.variogram, self.validation = self.plots.plots
        self.note = plain_label()
        self.likelihood = plain_label()
        self.scores = plain_label()
        self.findings = Findings(tr("Verdict on the model"))
        likelihood = row(self.likelihood, self._to_best)
        likelihood.layout().setStretch(0, 1)
        above = column(row(self._automatic, opening), self.note, self.knobs)
        middle = column(self.plots, likelihood, self.scores, self.preview)
        below = column(self.table, self.buttons, self.findings)
        middle.layout().setStretch(0, 1)
        below.layout().setStretch(0, 1)
        below.layout().setStretch(2, 1)
        self._arrangement = Arrangement(self, above, middle, below)
        self._connect()
        self._show_trial()

    def resizeEvent(self, _event: Any) -> None:
        if self._arrangement.follow(self):
            self.plots.arrange(self._arrangement.is_wide)

    def take_up(self, settings: dict[str, Any]) -> None:
        self.preview.area.setLayer(layer_with(settings.get("AREA", "")))
        self.preview.leave_the_map()

    def _connect(self) -> None:
        self.knobs.changed.connect(self.shelf.change)
        self.knobs.survey_changed.connect(self._show_survey)
        self.table.chosen.connect(self.shelf.go_to)
        self.table.delete_pressed.connect(self.shelf.remove)
        self.shelf.current_changed.connect(self._show_trial)
        self.shelf.listed.connect(self._show_list)
        self.shelf.selection_changed.connect(self._show_selection)
        self.judge.validated.connect(self._show_validation)
        self.judge.judged.connect(self._show_numbers)
        self.preview.finished.connect(self.judge.finish)
        self.validation.picked.connect(self._pick)
        self.bench.state.samples_changed.connect(self._show_list)

    def _fit_shape(self) -> None:
        index = max(self.knobs.shape.currentIndex(), 0)
        self.shelf.fit(KINDS[index].title, {**_PLAIN_FIT, "CORRELATION_MODEL": index})

    def _take(self, best: Covariance) -> None:
        if self.shelf.current is not None:
            self.shelf.change(self.shelf.current.parameters.like(best))

    def _show_trial(self) -> None:
        trial = self.shelf.current
        before = self.judge.trial
        self.judge.start(trial, self.shelf.trials)
        self.knobs.show_trial(trial)
        self._show_variogram()
        if trial and before and trial.origin is before.origin:
            self.preview.wait()
            for widget in (self.scores, self.likelihood, self._to_best):  # Greyed until they are this trial's.
                widget.setEnabled(False)
            self.findings.show_findings((), tr("Checking the model…"))
        else:
            self._show_validation()

    def _show_survey(self) -> None:
        self._show_variogram()
        self.preview.renew(self.knobs.shown_survey)

    def _show_variogram(self) -> None:
        trial = self.shelf.current
        survey = self.knobs.shown_survey
        wanted = trial and (trial.origin, trial.dropped, survey)
        if wanted != self._variograms_of:
            self._variograms = None
            self._variograms_of = wanted
            self.bench.runner.cancel("variogram")
            if trial is not None:
                work = partial(Variograms.of, trial, survey)
                self.bench.runner.start("variogram", tr("Drawing the variogram"), work, self._hold, self._hold)
        if trial and self._variograms:
            self.variogram.show_chart(self._variograms.chart(trial))
        else:
            self.variogram.clear(tr("Working…") if trial else tr("Fit a model, or open one."))

    def _hold(self, variograms: Variograms | None = None) -> None:
        self._variograms = variograms
        if variograms is None:
            self._variograms_of = None
            self.variogram.clear(tr("There is nothing to show."))
        else:
            self._show_variogram()

    def _show_validation(self) -> None:
        if self.judge.validation is None:
            self.validation.clear(tr("Working…") if self.judge.is_busy else tr("There is nothing to show."))
        else:
            self.validation.show_chart(self.judge.validation.chart())
        self.preview.renew(self.knobs.shown_survey)
        self._show_selection()
        self._show_numbers()
        self._show_list()

    def _show_numbers(self) -> None:
        trial = self.shelf.current
        scores = self.judge.validation and self.judge.validation.trial.scores
        if self.judge.is_busy and self.scores.text() and not self.scores.isEnabled():
            return
        words = tr("Cross-validation: RMSE {0}, mean θ {1:.2f}, {2} inside the 95 % intervals.")
        theta = scores and scores.theta
        self.scores.setText(words.format(number(theta.rmse), theta.mean, percent(theta.coverage())) if theta else "")
        self.likelihood.setText(self._likelihood(trial, scores.log_likelihood) if trial and scores else "")
        for widget in (self.scores, self.likelihood):
            widget.setEnabled(True)
        self._to_best.setEnabled(bool(scores))
        waiting = tr("Checking the model…") if trial and scores and trial.findings is None else ""
        self.findings.show_findings(trial.findings or () if trial and scores else (), waiting)

    def _likelihood(self, trial: Trial, value: float | None) -> str:
        """Words a trial's log-likelihood against that of the best fit of its shape."""
        best = self.judge.best
        shape = trial.parameters.functions[0].title
        start = tr("Log-likelihood {0}").format(likelihood_words(value))
        if isinstance(best, str):
            return f"{start}. {best}"
        if value is None:
            return tr("A mixture has no single likelihood.")
        if best is None:
            return f"{start}."
        if abs(value - best[1]) < _SAME:
            return tr("{0}: the best {1} fit.").format(start, shape)
        side = tr("{0}: {1} below the best {2} fit.") if value < best[1] else tr("{0}: {1} above the best {2} fit.")
        return side.format(start, likelihood_words(abs(value - best[1])), shape)

    def _show_list(self) -> None:
        self.table.show_trials(self.shelf.trials, self.shelf.current)
        self.buttons.enable()
        for widget in (self._automatic, self._fit):
            widget.setEnabled(self.bench.state.samples is not None)
        self.note.setText(self._note())
        self.note.setVisible(bool(self.note.text()))

    def _note(self) -> str:
        """Says why the trial doesn't match the Data tab's samples, or what to do before a fit. It may be empty."""
        trial = self.shelf.current
        samples = self.bench.state.samples
        if trial is None:
            if any(each.origin.is_old for each in self.shelf.trials):
                return tr("The layer has changed since the trials marked old were made. Fit again.")
            return "" if samples else tr("To fit a model, first choose the samples in the Data tab.")
        origin = trial.origin
        if origin.is_old:
            return tr("This trial has the samples as they were before the layer changed.")
        if samples and samples.layer_id == origin.layer_id and (back := origin.left_out - samples.left_out):
            return tr("This trial was fitted without {0} that you put back. Fit again.").format(
                counted(len(back), "sample")
            )
        if samples and samples.provenance.value_name != origin.model.provenance.value_name:
            return tr("This trial is of {0}, and not of the Data tab's value.").format(
                origin.model.provenance.value_name
            )
        return ""

    def _pick(self, indexes: Integers, adding: bool) -> None:
        if (validation := self.judge.validation) is not None and not validation.trial.origin.is_old:
            select(self.bench.canvas, validation.trial.origin.layer_id, validation.features(indexes), adding)

    def _show_selection(self) -> None:
        if (validation := self.judge.validation) is not None:
            chosen = validation.selected()
            self.validation.show_overlay(
                [Dots(validation.predicted[chosen], validation.observed[chosen], "selected", size=7)]
            )
            self.preview.image.mark(validation.trial.origin.model.samples.xy[validation.positions[chosen]])
