"""Sets the methods' scores side by side, and says by a paired bootstrap which differences are real."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr, stdtrit

from ..core.arrays import Booleans, Floats, Integers
from ..core.findings import Finding, Level, Words, finding
from ..core.progress import SILENT, Progress
from ..core.wording import capitalized, listed, number, percent
from .heldout import Interpolator
from .scores import SampleScores

_RIVALS = Interpolator.IDW, Interpolator.ORDINARY
_AGAINST = {1: "predicts better than", 0: "shows no real difference from", -1: "predicts worse than"}
_WITHOUT_ERRORS = Interpolator.MEAN, Interpolator.IDW
ALIKE = 0.02
"""Between methods whose RMSEs differ by less than this share, the error maps decide."""
RESAMPLES = 2000
CONFIDENCE = 0.95
Sign = Literal[-1, 0, 1]


@dataclass(frozen=True)
class Gain:
    """A rival's score less a method's, so above 0 where the method is the better, with its 95 % interval."""

    value: float
    low: float
    high: float

    @property
    def sign(self) -> Sign:
        """Gives 1 where the method is clearly better, −1 where clearly worse, and 0 where the interval holds 0."""
        if min(self.low, self.value) > 0:
            return 1
        return -1 if max(self.high, self.value) < 0 else 0


@dataclass(frozen=True, eq=False)
class PairedMeans:
    """Each method's mean score (`own`), and its means when the same clusters are drawn anew for all (`resampled`)."""

    own: Floats
    resampled: Floats
    clusters: int

    @classmethod
    def of(cls, scores: Floats, cluster: Integers, seed: int, progress: Progress = SILENT) -> PairedMeans:
        """Bootstraps clusters of samples. `scores` has a row for each method, and a column for each sample."""
        cluster = np.unique(cluster, return_inverse=True)[1]
        random = np.random.default_rng(seed)
        sizes = np.bincount(cluster)
        totals = np.array([np.bincount(cluster, row) for row in scores])
        resampled = np.empty((len(scores), RESAMPLES))
        for draw in range(RESAMPLES):
            progress.check()
            times = np.bincount(random.integers(len(sizes), size=len(sizes)), minlength=len(sizes))
            resampled[:, draw] = (totals * times).sum(axis=1) / (sizes * times).sum()
        return cls(scores.mean(axis=1), resampled, len(sizes))

    def root(self) -> PairedMeans:
        """Turns mean squared errors into their roots."""
        return PairedMeans(np.sqrt(self.own), np.sqrt(self.resampled), self.clusters)

    def gain(self, method: int, rival: int) -> Gain:
        """Gives the rival's score less the method's. Both are rows of the scores."""
        return self._with_interval(self.own[rival] - self.own[method], self.resampled[rival] - self.resampled[method])

    def relative_gain(self, method: int, rival: int) -> Gain:
        """Gives `gain` as a share of the rival's score."""
        least = 1e-9 * self.own.max() or 1.0
        value, draws = (
            (each[rival] - each[method]) / np.maximum(each[rival], least) for each in (self.own, self.resampled)
        )
        return self._with_interval(value, draws)

    def _with_interval(self, value: float, draws: Floats) -> Gain:
        """Adds the percentile interval, widened as Student's t is, since it is too narrow for few clusters."""
        freedom = max(self.clusters - 1, 1)
        tail = ndtr(np.sqrt(1 + 1 / freedom) * stdtrit(freedom, (1 - CONFIDENCE) / 2))
        return Gain(float(value), *np.quantile(draws, [tail, 1 - tail]).tolist())


@dataclass(frozen=True)
class MethodScores:
    """Means over the scored samples, in the data's units. `gain` is ordinary kriging's RMSE less this one."""

    rmse: float = math.nan
    gain: float = math.nan
    gain_lo: float = math.nan
    gain_hi: float = math.nan
    crps: float = math.nan
    log_score: float = math.nan
    cover_95: float = math.nan
    cover_50: float = math.nan


@dataclass(frozen=True, eq=False)
class Ranking:
    """The methods' `scores`, from the simplest, with their bootstraps. IDW and ordinary kriging are among them."""

    scores: Mapping[Interpolator, SampleScores]
    scored: Booleans
    rmse: PairedMeans
    log_score: PairedMeans

    @classmethod
    def of(
        cls,
        scores: Mapping[Interpolator, SampleScores],
        scored: Booleans,
        cluster: Integers,
        seed: int,
        progress: Progress,
    ) -> Ranking:
        """Bootstraps the RMSE and the log score over the `scored` samples, by their clusters."""
        squares = np.array([each.error[scored] ** 2 for each in scores.values()])
        logs = np.array([each.log_score[scored] for each in scores.values()])
        logs[np.isinf(logs)] = np.nan
        mean_squares, mean_logs = (PairedMeans.of(each, cluster[scored], seed, progress) for each in (squares, logs))
        return cls(scores, scored, mean_squares.root(), mean_logs)

    def _position(self, method: Interpolator) -> int:
        return list(self.scores).index(method)

    def gain(self, method: Interpolator, rival: Interpolator) -> Gain:
        """Gives the rival's RMSE less the method's."""
        return self.rmse.gain(self._position(method), self._position(rival))

    def row(self, method: Interpolator) -> MethodScores:
        if method not in self.scores:
            return MethodScores()
        own = self.scores[method]
        means = (float(each[self.scored].mean()) for each in (own.crps, own.log_score, own.cover_95, own.cover_50))
        rmse = float(self.rmse.own[self._position(method)])
        return MethodScores(rmse, *astuple(self.gain(method, Interpolator.ORDINARY)), *means)

    @property
    def unbeaten(self) -> list[Interpolator]:
        """Lists the methods whose RMSE no other clearly beats. The least RMSE is always among them."""
        return [each for each in self.scores if all(self.gain(other, each).sign <= 0 for other in self.scores)]

    @property
    def best(self) -> Interpolator:
        """Picks the method to advise. One without an error map must clearly beat the others."""
        rows = {method: self.row(method) for method in self.unbeaten}
        with_errors = [method for method in rows if method not in _WITHOUT_ERRORS] or list(rows)
        least = min(rows[method].rmse for method in with_errors)
        near = [method for method in with_errors if rows[method].rmse <= (1 + ALIKE) * least]
        return min(near, key=lambda method: np.nan_to_num(rows[method].log_score, nan=np.inf))

    def findings(self) -> list[Finding]:
        """Says how the most elaborate method compares with IDW and ordinary kriging, and which is best."""
        subject = list(self.scores)[-1]
        rivals = [rival for rival in _RIVALS if rival is not subject]
        shares = [astuple(self.rmse.relative_gain(self._position(subject), self._position(each))) for each in rivals]
        signs = [self.gain(subject, rival).sign for rival in rivals]
        answer = methods_compared(subject.phrase, [rival.phrase for rival in rivals], signs, shares)
        tied = [each.phrase for each in self.unbeaten if each is not self.best]
        found = [
            answer.at(Level.CAUTION) if min(signs) < 0 else answer,
            best_method(self.best.value, self.best.phrase, tied),
        ]
        gain = self.log_score.gain(self._position(subject), self._position(Interpolator.ORDINARY))
        if subject is not Interpolator.ORDINARY and math.isfinite(gain.value):
            covers = [(row.cover_95, row.cover_50) for row in map(self.row, (subject, Interpolator.ORDINARY))]
            found.append(intervals_compared(subject.phrase, gain.sign, astuple(gain), *covers))
        return found


def _lower_or_higher(share: float) -> str:
    return f"{percent(abs(share), 1)} {'lower' if share >= 0 else 'higher'}"


@finding(Level.NOTE)
def methods_compared(
    method: str, rivals: Sequence[str], signs: Sequence[Sign], shares: Sequence[Sequence[float]]
) -> Words:
    """Whether the model predicts samples left out better than IDW and ordinary kriging. It is a caution if worse."""
    if len(set(signs)) == 1:
        answer = f"{_AGAINST[signs[0]]} {(' and ' if signs[0] else ' or ').join(rivals)}"
    else:
        answer = ", and ".join(f"{_AGAINST[sign]} {rival}" for sign, rival in zip(signs, rivals))
    evidence = listed(
        f"{_lower_or_higher(gain)} than that of {rival} (95\u00a0% interval: {_lower_or_higher(high)} to "
        f"{_lower_or_higher(low)})"
        for rival, (gain, low, high) in zip(rivals, shares)
    )
    advice = " For the map of values, prefer the method that did better." if min(signs) < 0 else ""
    return f"{capitalized(method)} {answer}.", f"At samples left out, its typical error (RMSE) is {evidence}.{advice}"


@finding(Level.NOTE)
def best_method(name: str, method: str, tied: Sequence[str]) -> Words:
    """The method to use, and those whose RMSE is within chance of the best."""
    lacks = {
        "mean": " So a map of these samples tells little more than their average.",
        "idw": " IDW gives no map of its errors, which the kriging methods do.",
    }.get(name, "")
    if not tied:
        return f"{capitalized(method)} predicts best.", f"Every other method is clearly beaten.{lacks}"
    reason = lacks or " Of the methods that also map their errors, it did best."
    flat = " As the plain mean is among them, a map may tell little more than that." * ("the survey's mean" in tied)
    return f"Use {method}.", f"Its errors differ from those of {listed(tied)} by no more than chance.{reason}{flat}"


@finding(Level.NOTE)
def intervals_compared(
    method: str, sign: Sign, gain: Sequence[float], covers: Sequence[float], ordinary_covers: Sequence[float]
) -> Words:
    """Whether the model states its uncertainty better than ordinary kriging does, by the log score."""
    answer = {1: "does better than", 0: "shows no real difference from", -1: "does worse than"}[sign]
    return (
        f"When its stated uncertainty counts too, {method} {answer} ordinary kriging.",
        f"It gains {number(gain[0], 2)} in log score (95\u00a0% interval: {number(gain[1], 2)} to "
        f"{number(gain[2], 2)}). Its 95\u00a0% and 50\u00a0% intervals hold {listed(map(percent, covers))} of the "
        f"samples left out, and ordinary kriging's hold {listed(map(percent, ordinary_covers))}.",
    )
