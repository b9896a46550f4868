"""A node of the search: the decisions taken so far, and the ways to split it further."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from tollopt.search.exact.layout import Layout

OPEN, TIGHT, SLACK = 0, 1, 2  # a pair is undecided, has no slack, or has slack and so no flow


@dataclass(frozen=True, slots=True)
class Box:
    """Ranges of arc flows and toll levels, the state of each pair, and the levels with a booth.

    A child shares the arrays that it does not change, so none is ever written to.
    """

    least_flow: np.ndarray
    most_flow: np.ndarray
    least_level: np.ndarray
    most_level: np.ndarray
    pairs: np.ndarray
    has_booth: np.ndarray

    @staticmethod
    def whole(layout: Layout) -> Box:
        flow, level = np.array(layout.ranges.flow), np.array(layout.ranges.level, float)
        pairs = np.full(len(layout.arc), OPEN, np.int8)
        pairs[np.bincount(layout.head)[layout.head] == 1] = TIGHT  # the only way in
        level[[i for i in range(len(level)) if layout.one_is_free(i) == [i]]] = 0
        none = np.zeros(len(level), bool)
        box = Box(np.zeros(len(flow)), flow, np.zeros(len(level)), level, pairs, none)
        return box._within_budget(layout)

    def split_pair(self, layout: Layout, j: int) -> tuple[Box, Box]:
        """Pair j is tight or not. If not, another way into its head must be."""
        slack = _changed(self.pairs, j, SLACK)
        ways_in = np.flatnonzero((layout.head == layout.head[j]) & (slack != SLACK))
        if len(ways_in) == 1:
            slack[ways_in] = TIGHT
        return replace(self, pairs=_changed(self.pairs, j, TIGHT)), replace(self, pairs=slack)

    def split_flow(self, a: int, flow: float) -> tuple[Box, Box]:
        """Arc a carries less or more than `flow`, which is kept away from the ends of its range."""
        low, high = self.least_flow[a], self.most_flow[a]
        cut = min(max(flow, low + 0.2 * (high - low)), high - 0.2 * (high - low))
        less = replace(self, most_flow=_changed(self.most_flow, a, cut))
        more = replace(self, least_flow=_changed(self.least_flow, a, cut))
        return (less, more) if flow < cut else (more, less)

    def split_booth(self, layout: Layout, i: int) -> tuple[Box, Box]:
        """Level i spends booths, or is 0."""
        spent = replace(self, has_booth=_changed(self.has_booth, i, True))
        free = replace(self, most_level=_changed(self.most_level, i, 0))
        return spent._within_budget(layout), free

    def split_level(self, layout: Layout, i: int, level: float) -> tuple[Box, Box]:
        """Level i is at most the multiple of the step below `level`, or at least the one above."""
        step = layout.step
        assert step is not None
        ways_in = layout.one_is_free(i)
        unpinned = ways_in and self.most_level[ways_in].all() and not self.least_level[i]
        below = 0 if unpinned else math.floor(level / step)
        less = replace(self, most_level=_changed(self.most_level, i, below * step))
        more = replace(self, least_level=_changed(self.least_level, i, (below + 1) * step))
        free = [other for other in layout.one_is_free(i) if more.least_level[other] == 0]
        if len(free) == 1:
            more = replace(more, most_level=_changed(self.most_level, free[0], 0))
        return (less, more) if level / step - below < 0.5 else (more, less)

    def booths_left(self, layout: Layout) -> float:
        if layout.booths is None:
            return math.inf
        return layout.booths - layout.level_size[self.has_booth].sum()

    def _within_budget(self, layout: Layout) -> Box:
        affordable = self.has_booth | (layout.level_size <= self.booths_left(layout))
        return replace(self, most_level=np.where(affordable, self.most_level, 0.0))


def _changed(values: np.ndarray, index: int, value: float) -> np.ndarray:
    values = values.copy()
    values[index] = value
    return values
