"""A long series, thinned for a figure in the same memory however long it is."""

import copy

import numpy as np

from estimators.arrays import Array

MAX_POINTS = 4_000


class Thinned:
    """One row of every `stride` of a series, for a figure. The stride doubles as the series grows.

    Of each group it keeps the row of highest `interest`, so that an outlier is not lost.
    """

    def __init__(self, columns: int) -> None:
        self._kept: Array = np.empty((0, 2 + columns))  # a row's index and interest come first
        self.stride = 1
        self._seen = 0

    @property
    def rows(self) -> Array:
        return self._kept[:, 2:]

    def select(self, columns: list[int]) -> "Thinned":
        chosen = copy.copy(self)
        chosen._kept = np.hstack([self._kept[:, :2], self.rows[:, columns]])
        return chosen

    def add(self, *columns: Array, interest: Array | None = None) -> None:
        indexes = self._seen + np.arange(len(columns[0]))
        self._seen += len(indexes)
        while self._seen > MAX_POINTS * self.stride:
            self.stride *= 2
        scores = np.zeros(len(indexes)) if interest is None else np.nan_to_num(interest)
        kept = np.vstack([self._kept, np.column_stack([indexes, scores, *columns])])
        groups = kept[:, 0] // self.stride
        best_first = np.lexsort([-kept[:, 1], groups])
        self._kept = kept[best_first[np.unique(groups, return_index=True)[1]]]
