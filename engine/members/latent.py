"""What isn't known of single samples: the values of censored ones, and which have the wide nugget.

Both are drawn one sample at a time given all the rest, whose prediction of that sample is a row of V⁻¹. The chain's
likelihood then sees `clean` values: censored ones filled in, and wide ones without their extra part.

Where V⁻¹ is sparse, samples that it doesn't link are drawn together. The non-detects of one site would hold each other
in place, so they also move as one.
"""

from __future__ import annotations

from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import expit, log_ndtr, logit, ndtri_exp

from ..core.arrays import Booleans, Floats, Integers
from ..core.blas import product
from ..model.model import Model, Tails

SHARE_PRIOR = (1.0, 19.0)
"""Of a beta distribution: one site in twenty, and hardly ever one in five."""
FACTOR_PRIOR = (2.0, 16.0)
"""Shape and scale of an inverse gamma: the extra variance over that of a usual leave-one-out error."""


class Latent:
    """`values` are on the transformed scale less `offset`, with a draw for each censored sample."""

    def __init__(self, model: Model, offset: Floats, random: np.random.Generator) -> None:
        samples = model.samples
        self._random = random
        self._design = model.design
        self._of_prior = model.mean.prior_precision
        self._survey = samples.survey
        self._survey_rows = samples.survey_rows
        self._offset = offset
        self._side = model.censoring
        self._limits = model.limits - offset
        self.values = model.transform.forward(samples.values) - offset
        self.clean = self.values.copy()
        self.wide = np.zeros(len(samples), dtype=bool)
        self._share = SHARE_PRIOR[0] / sum(SHARE_PRIOR) if model.options.heavy_tails else 0.0
        self._factor = FACTOR_PRIOR[1]
        self._usual = np.ones(len(samples.labels))
        self._unlinked: list[Integers] = []
        self._repeated = _repeated_non_detects(samples.site, self._side < 0)

    @property
    def active(self) -> bool:
        return bool(self._share or self._side.any())

    @property
    def drawn(self) -> Floats:
        return (self.values + self._offset)[self._side != 0]

    @property
    def tails(self) -> Tails | None:
        return Tails(self._share, self._factor * self._usual) if self._share else None

    def _extra(self, g: Floats) -> Floats:
        return self._factor * self._usual[self._survey] * g**2

    def scale_tails(self, precision: Any, g: Floats) -> None:
        """Sets the variance of a usual error in each survey, against which the wide nugget's prior is measured."""
        variances = 1 / (precision.diagonal() * g**2)
        self._usual = np.array([np.median(variances[own]) for own in self._survey_rows])

    def log_density(self, g: Floats) -> tuple[float, Floats]:
        """Gives the log density of the wide samples' extra parts, and its derivative by the nugget's scale g."""
        squares = (self.values - self.clean) ** 2 / self._extra(g)
        return float(-np.log(g[self.wide]).sum() - squares.sum() / 2), (squares - self.wide) / g

    def sweep(self, precision: Any, g: Floats, rounds: int) -> None:
        """Draws the mean's coefficients, each sample in turn, and the tails' share and width."""
        weighted = self._solved_design(precision)
        root = np.linalg.inv(np.linalg.cholesky(product(self._design.T, weighted) + self._of_prior))
        pull = precision @ self.clean
        coefficients = np.zeros(len(root))
        sets = self._sets(precision) if sparse.issparse(precision) else []
        diagonal = precision.diagonal()
        for _ in range(rounds):
            gradient = self._design.T @ pull - self._of_prior @ coefficients
            step = root.T @ (root @ gradient + self._random.standard_normal(len(root)))
            coefficients += step
            pull -= weighted @ step
            if sets:
                self._draw_sets(sets, diagonal, pull, self._extra(g))
            else:
                self._draw_samples(precision, pull, self._extra(g))
            if self._share:
                wide = self.wide.sum()
                squares = ((self.values - self.clean) ** 2 / self._extra(g)).sum()
                self._share = self._random.beta(SHARE_PRIOR[0] + wide, SHARE_PRIOR[1] + len(g) - wide)
                scale = FACTOR_PRIOR[1] + self._factor * squares / 2
                self._factor = scale / self._random.gamma(FACTOR_PRIOR[0] + wide / 2)
        if self._repeated.nnz:
            self._shift_sites(precision, pull)

    def _shift_sites(self, precision: Any, pull: Floats) -> None:
        """Draws a common shift for the non-detects of each site in turn. It is normal, up to the nearest limit."""
        sites = self._repeated
        pulls = sparse.csr_matrix(sites @ precision)
        deviations = np.asarray(sites.multiply(pulls).sum(axis=1)).ravel() ** -0.5
        for site, (deviation, place) in enumerate(zip(deviations, self._random.random(len(deviations)))):
            rows = sites.indices[sites.indptr[site] : sites.indptr[site + 1]]
            expected = -pull[rows].sum() * deviation**2
            room = (self._limits[rows] - self.values[rows]).min()
            shift = expected + deviation * ndtri_exp(np.log1p(-place) + log_ndtr((room - expected) / deviation))
            self.values[rows] += shift
            self.clean[rows] += shift
            linked = slice(pulls.indptr[site], pulls.indptr[site + 1])
            pull[pulls.indices[linked]] += shift * pulls.data[linked]

    def _solved_design(self, precision: Any) -> Floats:
        """Computes V⁻¹X. Most of X is zero, since each column belongs to one survey."""
        if not sparse.issparse(precision):
            return product(precision, self._design)
        return (precision @ self._sparse_design).toarray()

    @cached_property
    def _sparse_design(self) -> sparse.csr_matrix:
        return sparse.csr_matrix(self._design)

    def _sets(self, precision: sparse.csr_matrix) -> list[tuple[Integers, sparse.csc_matrix]]:
        """Lists sets of the samples to draw, of which no two are linked, each with its columns of V⁻¹."""
        if not self._unlinked:
            self._unlinked = _unlinked_sets(precision, np.flatnonzero((self._side != 0) | bool(self._share)))
        return [(rows, precision[rows].T) for rows in self._unlinked]

    def _draw_sets(
        self, sets: list[tuple[Integers, sparse.csc_matrix]], diagonal: Floats, pull: Floats, extra: Floats
    ) -> None:
        """Does as `_draw_samples`, for a whole set at a time."""
        for rows, columns in sets:
            narrow = 1 / diagonal[rows]
            widened = narrow + extra[rows]
            choice, place = self._random.random((2, len(rows)))
            expected = self.clean[rows] - pull[rows] * narrow
            values = self.values[rows]
            evidence = ((values - expected) ** 2 * (1 / narrow - 1 / widened) - np.log(widened / narrow)) / 2
            own = np.flatnonzero(self._side[rows])
            side = self._side[rows[own]]
            deviations = np.sqrt([narrow[own], widened[own]])
            chances = log_ndtr(side * (expected[own] - self._limits[rows[own]]) / deviations)
            evidence[own] = chances[1] - chances[0]
            wide = evidence > logit(choice) - logit(self._share)
            steps = -ndtri_exp(np.log1p(-place[own]) + np.where(wide[own], chances[1], chances[0]))
            values[own] = expected[own] + side * steps * np.where(wide[own], deviations[1], deviations[0])
            shrunk = wide * extra[rows] / widened
            noise = np.sqrt(shrunk * narrow) * self._random.standard_normal(len(rows))
            clean = values + shrunk * (expected - values) + noise
            pull += columns @ (clean - self.clean[rows])
            self.values[rows] = values
            self.clean[rows] = clean
            self.wide[rows] = wide

    def _draw_samples(self, precision: Any, pull: Floats, extra: Floats) -> None:
        """Draws each sample's value and width in turn. `pull` is V⁻¹(clean − Xβ), and is kept up to date."""
        narrow = 1 / precision.diagonal()
        widened = narrow + extra
        choice, place = self._random.random((2, len(pull)))
        noise = self._random.standard_normal(len(pull))
        odds = logit(choice) - logit(self._share)
        # A measured sample is wide where its squared error exceeds this.
        cuts = ((2 * odds + np.log(widened / narrow)) / (1 / narrow - 1 / widened)).tolist()
        visited = range(len(pull)) if self._share else np.flatnonzero(self._side).tolist()
        sides = self._side.tolist()
        variances = narrow.tolist()
        was_wide = self.wide.tolist()
        for i in visited:
            miss = pull[i] * variances[i]
            if not (sides[i] or was_wide[i]) and miss * miss < cuts[i]:
                continue
            expected = self.clean[i] - miss
            if sides[i]:
                beyond = sides[i] * (expected - self._limits[i])
                chances = log_ndtr(beyond / narrow[i] ** 0.5), log_ndtr(beyond / widened[i] ** 0.5)
                wide = bool(chances[1] - chances[0] > odds[i])
                step = -ndtri_exp(np.log1p(-place[i]) + chances[wide])
                self.values[i] = expected + sides[i] * step * (widened[i] if wide else narrow[i]) ** 0.5
            else:
                wide = (self.values[i] - expected) ** 2 > cuts[i]
            clean = self.values[i]
            if wide:
                shrunk = extra[i] / widened[i]
                clean += shrunk * (expected - clean) + (shrunk * narrow[i]) ** 0.5 * noise[i]
            pull += (clean - self.clean[i]) * precision[i]
            self.clean[i], self.wide[i] = clean, wide

    def left_out(self, precision: Any, g: Floats) -> Floats:
        """Predicts each sample from the rest, and returns rows of its log density, error and chance of being wide.

        A censored sample has its log probability for the first, and no error to tell.
        """
        weighted = self._solved_design(precision)
        spread = product(weighted, np.linalg.inv(product(self._design.T, weighted) + self._of_prior))
        own = precision.diagonal()
        diagonal = own - (spread * weighted).sum(axis=1)
        # The only sample of its class can't be predicted from the rest, by any model.
        alone = diagonal < 1e-4 * own
        narrow = 1 / np.where(alone, 1, diagonal)
        expected = self.clean - narrow * (precision @ self.clean - spread @ (weighted.T @ self.clean))

        def scores(variance: Floats) -> Floats:
            density = -(np.log(2 * np.pi * variance) + (self.values - expected) ** 2 / variance) / 2
            beyond = self._side * (expected - self._limits) / np.sqrt(variance)
            return np.where(alone, 0, np.where(self._side == 0, density, log_ndtr(beyond)))

        errors = np.where(alone | (self._side != 0), 0, self.values - expected)
        if not self._share:
            return np.array([scores(narrow), errors, np.zeros(len(narrow))])
        usual = scores(narrow) + np.log1p(-self._share)
        wide = scores(narrow + self._extra(g)) + np.log(self._share)
        return np.array([np.logaddexp(usual, wide), errors, expit(wide - usual)])


def _repeated_non_detects(site: Integers, is_below: Booleans) -> sparse.csr_matrix:
    """Makes a row for each site with several non-detects, with a 1 in the column of each."""
    rows = np.flatnonzero(is_below)
    marks = sparse.csr_matrix((np.ones(len(rows)), (site[rows], rows)), (site.max() + 1, len(site)))
    return marks[marks.getnnz(axis=1) > 1]


def _unlinked_sets(matrix: sparse.csr_matrix, rows: Integers) -> list[Integers]:
    """Colours the rows greedily, so that no two of one colour share an element of the matrix."""
    colours = np.full(matrix.shape[0], -1)
    for row in rows.tolist():
        taken = set(colours[matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]].tolist())
        colours[row] = next(colour for colour in count() if colour not in taken)
    return [np.flatnonzero(colours == colour) for colour in range(colours.max() + 1)]
