"""Merges small patches into their neighbours. A patch is a connected stretch of one label, of cells or of polygons."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from ..core.arrays import Booleans, Floats, Integers
from ..core.progress import SILENT, Progress

NO_LABEL = -1
"""Labels ground that is left out. No patch is merged into it."""


@dataclass(frozen=True, eq=False)
class Mosaic:
    """Pieces of ground with their `labels` and `sizes`. `borders` holds the length that each two have in common."""

    labels: Integers
    sizes: Floats
    borders: sparse.coo_matrix

    @classmethod
    def of(cls, labels: Integers, sizes: Floats, first: Integers, second: Integers, lengths: Floats) -> Mosaic:
        """Takes the borders as pairs of pieces, in either order and any number of times."""
        borders = sparse.csr_matrix((lengths, (first, second)), shape=(len(labels),) * 2)
        return cls(labels, sizes, (borders + borders.T).tocoo())

    @classmethod
    def of_cells(cls, labels: Integers) -> tuple[Mosaic, Integers]:
        """Makes a piece of each patch of a map, with its size in cells. Also maps each cell's piece."""
        piece = np.zeros(labels.shape, dtype=np.int32)
        own: list[int] = []
        for label in np.unique(labels).tolist():
            numbered, count = ndimage.label(labels == label)
            piece[numbered > 0] = numbered[numbered > 0] + len(own) - 1
            own += [label] * count
        sides = ((piece[:, :-1], piece[:, 1:]), (piece[:-1], piece[1:]))
        first, second = np.hstack([[a[a != b], b[a != b]] for a, b in sides])
        sizes = np.bincount(piece.ravel()).astype(float)
        return cls.of(np.array(own), sizes, first, second, np.ones(len(first))), piece

    def merged(self, least: float, upwards: bool = False, progress: Progress = SILENT) -> Mosaic:
        """Gives each patch under the `least` size the label of the larger neighbour with the longest border.

        If it may move only `upwards`, it takes the next higher label beside it, and stays where there is none.
        """
        mosaic = self
        while True:
            progress.check()
            patches, patch = mosaic.joined()
            small, neighbour, length = patches._moves(least, upwards)
            if not len(small):
                return mosaic
            order = np.argsort(-patches.labels[neighbour] if upwards else length, kind="stable")
            labels = patches.labels.copy()
            labels[small[order]] = patches.labels[neighbour[order]]  # The last, which is the best, prevails.
            mosaic = replace(self, labels=labels[patch])

    def too_small(self, least: float) -> Booleans:
        """Marks the pieces of each patch under the `least` size that has a labelled neighbour."""
        patches, patch = self.joined()
        borders = patches.borders
        has_neighbour = np.isin(np.arange(len(patches.labels)), borders.row[patches.labels[borders.col] != NO_LABEL])
        return np.asarray((has_neighbour & (patches.sizes < least))[patch])

    def joined(self) -> tuple[Mosaic, Integers]:
        """Joins the neighbours that have one label into patches, and gives each piece's patch."""
        first, second, lengths = self.borders.row, self.borders.col, self.borders.data
        same = self.labels[first] == self.labels[second]
        links = sparse.csr_matrix((np.ones(same.sum()), (first[same], second[same])), shape=self.borders.shape)
        count, patch = connected_components(links, directed=False)
        labels = np.empty(count, dtype=int)
        labels[patch] = self.labels
        sizes = np.bincount(patch, self.sizes).astype(float)
        return Mosaic.of(labels, sizes, patch[first[~same]], patch[second[~same]], lengths[~same] / 2), patch

    def _moves(self, least: float, upwards: bool) -> tuple[Integers, Integers, Floats]:
        """Lists each small patch with each neighbour that it may join now, and the length of their border."""
        small, neighbour = self.borders.row, self.borders.col
        allowed = (self.sizes[small] < least) & (self.labels[neighbour] != NO_LABEL)
        if upwards:
            allowed &= self.labels[neighbour] > self.labels[small]
            # The lowest go first, since they may make their neighbours large enough.
            allowed &= self.labels[small] == self.labels[small[allowed]].min(initial=self.labels.max())
        else:
            rank = np.argsort(np.argsort(self.sizes, kind="stable"))
            allowed &= (rank[neighbour] > rank[small]) | (self.labels[small] == NO_LABEL)
        return small[allowed], neighbour[allowed], self.borders.data[allowed]
