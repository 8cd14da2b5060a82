"""Eigenvectors in blocks, where a problem has mirror images.

k mirrors that commute split the space into 2^k parts, each even or odd under every mirror. A matrix
that they leave as it is has one block in each part, and small blocks are far quicker to decompose.
The relaxation has such an optimum: the mean of any optimum's images.
"""

from __future__ import annotations

import numpy as np

from kbl.backends.native.lapack import Singles, eigh
from kbl.backends.native.lifted import Lifted
from kbl.compiler.passes.symmetry import Symmetries
from kbl.compiler.problem import Integers

_MOST_LISTED, _MOST_BLOCKS, _LEAST_BLOCK = 16, 8, 32


class Blocks:
    """Row g of `images` is where one product of mirrors takes each row of the lifted matrix."""

    def __init__(self, images: Integers) -> None:
        first = images.min(axis=0)
        leaders = np.unique(first)
        self._images, self._signs = images[:, leaders], _hadamard(len(images))
        # An orbit has a direction in a part unless a mirror that fixes it is odd there.
        fixing = self._signs @ (self._images == leaders)
        self._parts = []
        for signs, count in zip(self._signs, fixing, strict=True):
            kept = np.flatnonzero(count)
            scales = (1 / np.sqrt(len(images) * count[kept])).astype(np.float32)
            column, entry = np.zeros(len(first), np.intp), np.zeros(len(first), np.float32)
            column[self._images[:, kept]] = np.arange(len(kept))
            entry[self._images[:, kept]] = signs[:, None] * scales * count[kept]
            self._parts.append((kept, np.outer(scales, scales), column, entry))

    @classmethod
    def of(cls, lifted: Lifted) -> Blocks:
        images = np.arange(len(lifted) + 1)[None]
        most = min(_MOST_BLOCKS, len(lifted) // _LEAST_BLOCK)
        for mirror in _mirrors(lifted) if most > 1 else ():
            is_new = not (images == mirror).all(axis=1).any()
            commutes = np.array_equal(images[:, mirror], mirror[images])
            if is_new and commutes and 2 * len(images) <= most:
                images = np.vstack([images, mirror[images]])
        return cls(images)

    def roots(self, matrix: Singles) -> tuple[Singles, Singles]:
        """P and N with P'P - N'N = `matrix`, once that is averaged over its mirror images."""
        if len(self._parts) == 1:
            return _roots(matrix)
        count, leaders = self._images.shape
        rows = self._signs @ matrix[self._images].reshape(count, -1)
        halves: tuple[list[Singles], list[Singles]] = [], []
        for own, signs, part in zip(rows, self._signs, self._parts, strict=True):
            kept, scales, column, entry = part
            block = signs @ own.reshape(leaders, -1).take(self._images, axis=1)
            if len(kept) < leaders:
                block = block[kept].take(kept, axis=1)
            for half, root in zip(
                halves, _roots(block * scales) if len(kept) else (), strict=False
            ):
                half.append(root.take(column, axis=1) * entry)
        return np.vstack(halves[0]), np.vstack(halves[1])


def _hadamard(size: int) -> Singles:
    signs = np.ones((1, 1), np.float32)
    while len(signs) < size:
        signs = np.block([[signs, signs], [signs, -signs]])
    return signs


def _roots(matrix: Singles) -> tuple[Singles, Singles]:
    values, vectors = eigh(matrix)
    vectors *= np.sqrt(np.abs(values))[:, None]
    negatives = int(np.searchsorted(values, 0))
    return vectors[negatives:], vectors[:negatives]


def _mirrors(lifted: Lifted) -> list[Integers]:
    """The symmetries that are their own inverse, those that move the most rows first."""
    problem, letter, place = lifted.problem, lifted.letter, lifted.place
    row = np.zeros((problem.letter_count + 1, problem.place_count), np.int64)
    row[letter, place] = 1 + np.arange(len(lifted))
    found = [row[letter, to[place]] for to in Symmetries.of_places(problem).listed(_MOST_LISTED)]
    for to in Symmetries.of_letters(problem).listed(_MOST_LISTED):
        found.append(row[np.append(to, problem.letter_count)[letter], place])
    same = np.arange(len(lifted) + 1)
    whole = (np.append(0, each) for each in found)
    mirrors = [each for each in whole if np.array_equal(each[each], same)]
    return sorted(mirrors, key=lambda each: np.count_nonzero(each == same))
