"""What keeps a point from being an answer, and which of these flaws to branch on."""

from typing import Literal

import numpy as np

from tollopt.search.exact.box import OPEN, Box
from tollopt.search.exact.layout import Layout
from tollopt.search.exact.relaxation import Point

Kind = Literal["booth", "curve", "pair", "step"]

_NOISE = 1e-9


def find_flaws(layout: Layout, box: Box, point: Point) -> dict[Kind, np.ndarray]:
    """Each kind of flaw that `point` has, the most urgent first, with a size by level, arc or pair."""
    tolled = (point.levels > _NOISE) & ~box.has_booth
    too_many = layout.level_size[tolled].sum() > box.booths_left(layout)
    revenue = point.levels * ((point.flow + 1e-3) @ layout.factors)
    off_grid = np.zeros(len(tolled))
    if layout.step is not None:
        off_grid = abs(point.levels - np.round(point.levels / layout.step) * layout.step)
    false_time = np.zeros(len(point.flow))
    if len(layout.curved):
        divisible = box.most_flow - box.least_flow > 1e-12 * box.most_flow + 1e-30
        error = abs(point.latency - layout.latency(point.flow)) * divisible
        error[error < 10 * _NOISE] = 0  # the tangents stop short of this
        false_time[layout.curved] = (error * (point.flow + 1))[layout.curved]
    regret = point.x * point.slack * (box.pairs == OPEN)
    # Both are in units of cost, so the larger goes first.
    wasted: list[tuple[Kind, np.ndarray]] = [("pair", regret), ("curve", false_time)]
    wasted.sort(key=lambda flaw: -flaw[1].sum())
    found: dict[Kind, np.ndarray] = {"booth": tolled * revenue} if too_many else {}
    for kind, sizes in (*wasted, ("step", off_grid)):
        if sizes.max(initial=0) > _NOISE:
            found[kind] = np.where(sizes > _NOISE, sizes, 0)
    return found


def split(layout: Layout, box: Box, point: Point, kind: Kind, i: int) -> tuple[Box, Box]:
    """Two boxes that hold every answer in `box`, the likelier first."""
    if kind == "pair":
        return box.split_pair(layout, i)
    if kind == "curve":
        return box.split_flow(i, point.flow[i])
    if kind == "booth":
        return box.split_booth(layout, i)
    assert layout.step is not None
    return box.split_level(i, point.levels[i], layout.step)


class Pseudocosts:
    """How far each split has raised the bound in its two children, on average."""

    def __init__(self) -> None:
        self._gains: dict[Kind, np.ndarray] = {}
        self._tries: dict[Kind, np.ndarray] = {}

    def choose(self, kind: Kind, sizes: np.ndarray) -> int:
        """The flaw that is both large and likely to raise the bound on either side."""
        gains = self._gains.setdefault(kind, np.zeros((2, len(sizes))))
        tries = self._tries.setdefault(kind, np.zeros((2, len(sizes))))
        usual = gains.sum() / (1 + tries.sum()) + _NOISE
        expected = (gains + usual) / (tries + 1)
        return int(np.argmax(sizes * expected[0] * expected[1]))

    def learn(self, kind: Kind, i: int, side: int, gain: float) -> None:
        self._gains[kind][side, i] += max(gain, 0)
        self._tries[kind][side, i] += 1
