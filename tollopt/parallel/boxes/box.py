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
    """Boxes that cover an optimum: by the range of L_k, and the number of P_j above 0."""
    core, likely, top = setting.core, setting.likely, setting.highest
    k = len(core.alphas)
    levels = [(setting.untolled, likely)]
    if likely < top:
        levels.append((likely, top))
    if top == setting.constant:
        levels.append((top, top))
    for low, high in levels:
        # P_1 is the toll of some arc, and buys no more than the whole range of latencies.
        dearest = min(
            (high - core.curves.free.min()) / core.alphas[min(1, k - 1)], core.limits.max()
        )
        for tolled in range(k if dearest > 0 else 1):
            lows = np.append(np.zeros(k - 1), low)
            highs = np.array([dearest] * tolled + [0] * (k - 1 - tolled) + [high])
            bands = np.repeat(np.arange(k)[:, None] <= tolled, len(core.limits), axis=1)
            duals = np.append(np.zeros(k - 1), high if low == high else likely)
            yield Box(bound, lows, highs, (lows + highs) / 2, bands, duals, likely / 4)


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
