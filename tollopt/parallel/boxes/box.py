"""The nodes of the search, and how they split."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tollopt.parallel.boxes.roads import ROUNDING, Setting
from tollopt.parallel.curves import Array


class Box(NamedTuple):
    """Each coordinate of z lies in (low, high], or is the one point low = high.

    The intervals of P_j and P_(j+1) are equal or do not overlap. `bands[j, a]` says whether arc a
    may lie in band j. Tangents touch at the `anchor`, a guess at the box's best point. `duals` are
    where the multipliers start, and `reach` is their first stride.
    """

    bound: float
    low: Array
    high: Array
    anchor: Array
    bands: Array
    duals: Array
    reach: float


def roots(setting: Setting, bound: float) -> Iterator[Box]:
    """Boxes that cover an optimum: one for each number of P_j that are above 0.

    Where a constant arc can be used, each has a second box with L_k at that arc's latency.
    """
    core, top = setting.core, setting.highest
    k = len(core.alphas)
    levels = [(setting.untolled, top)] + [(top, top)] * bool(top == setting.constant)
    dearest = min((top - core.curves.free.min()) / core.alphas[min(1, k - 1)], core.limits.max())
    for tolled in range(k if dearest else 1):
        for low, high in levels:
            highs = [dearest] * tolled + [0] * (k - 1 - tolled)
            bands = np.arange(k)[:, None] + np.zeros(len(core.limits)) <= tolled
            duals = np.append(np.zeros(k - 1), top)
            lows, highs = np.append(np.zeros(k - 1), low), np.array([*highs, high])
            yield Box(bound, lows, highs, (lows + highs) / 2, bands, duals, top / 4)


def split_space(setting: Setting, box: Box, sway: Array) -> list[Box]:
    """Cut a wide side, at a kink if it holds one. No boxes if only rounding is left.

    `sway` is how far the flows move along each side. Sides that move nothing can stay wider.
    """
    core = setting.core
    widths = (box.high - box.low) * np.append(core.alphas[1:], 1)
    if widths.max() <= ROUNDING * box.high[-1]:
        return []
    side = int(widths.argmax())
    if not _kinks(setting, box, side).size:
        side = int(np.where(sway > 0.02 * sway.max(), widths, widths / 300).argmax())
    low, high, kinks = box.low[side], box.high[side], _kinks(setting, box, side)
    cut = (low + high) / 2
    if kinks.size:
        cut = kinks[np.abs(kinks - cut).argmin()]
    is_level = side == len(widths) - 1
    alike = (box.low[:-1] == low) & (box.high[:-1] == high)
    sides = np.array([side]) if is_level else np.flatnonzero(alike)
    children = []
    for above in range(len(sides) + 1):  # P falls with j, so those above the cut come first
        lows, highs = box.low.copy(), box.high.copy()
        lows[sides[:above]], highs[sides[above:]] = cut, cut
        children.append(box._replace(low=lows, high=highs))
    return children


def _kinks(setting: Setting, box: Box, side: int) -> Array:
    """Where an arc comes into use as L_k rises, or reaches its limit as P_j does."""
    core = setting.core
    is_level = side == len(box.low) - 1
    kinks = core.curves.free if is_level else core.limits[box.bands[: side + 2].any(0)]
    return kinks[(box.low[side] < kinks) & (kinks < box.high[side])]


def split_arc(setting: Setting, box: Box, band: int, arc: int) -> list[Box]:
    """Put the arc in a band up to `band`, or above. Arcs that are alike keep their order."""
    twins = np.flatnonzero(setting.twins == setting.twins[arc])
    lower, upper = box.bands.copy(), box.bands.copy()
    lower[band + 1 :, twins[twins <= arc]] = False
    upper[: band + 1, twins[twins >= arc]] = False
    return [box._replace(bands=lower), box._replace(bands=upper)]
