"""What bounding a batch of boxes reveals: bounds, bands ruled out, tolls to try, where to split."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tollopt.parallel.boxes.box import Box, split_arc, split_space
from tollopt.parallel.boxes.dual import multipliers, raise_bounds, soft_min
from tollopt.parallel.boxes.relaxation import Relaxation
from tollopt.parallel.boxes.roads import Roads, Setting
from tollopt.parallel.curves import Array

_HEAT = 0.02  # the share of a box's gap that smoothing may cost, for up to 50 arcs


@dataclass(frozen=True)
class Finding:
    """A box with its new bound, and the best solution of its relaxation.

    That solution is at the point `z`, and puts arc a in band j with `shares[j, a]`. Each arc in
    its likeliest band gives `flows`. They suggest a cost of `estimate`, which missing the classes'
    demands may raise by about `risk`. `blur` is what the bound loses to the box's width.
    """

    box: Box
    z: Array
    shares: Array
    flows: Array
    estimate: float
    risk: float
    blur: float

    def children(self, setting: Setting, cost: float) -> list[Box]:
        """Split on an arc if its doubt costs more than the box's width does, else in space."""
        box = self.box
        below = self.shares.cumsum(0)[:-1]
        counts = box.bands.cumsum(0)
        doubt = np.minimum(below, 1 - below) * ((counts[:-1] > 0) & (counts[:-1] < counts[-1]))
        weight = doubt * self.flows
        if not weight.max(initial=0) > 0:
            return split_space(setting, box)
        gain, gap = (weight * box.duals[:-1, None]).max(), cost - box.bound
        matters = doubt.max() > 0.02 or gain > 0.03 * gap
        narrow = self.blur <= max(gain, 0.1 * gap)
        if not (matters and narrow) and (halves := split_space(setting, box)):
            return halves
        band, arc = divmod(int(weight.argmax()), weight.shape[1])
        return split_arc(setting, box, band, arc)


def survey(setting: Setting, boxes: Sequence[Box], cutoff: float) -> list[Finding]:
    """Bound the boxes. Those that hold no cost up to `cutoff` are left out."""
    roads = setting.core
    known, low, high, bands, start, reach = map(np.array, zip(*boxes, strict=True))
    relaxation = Relaxation.of(roads, low, high, bands)
    possible = (relaxation.barred.min(1) == 0).all((1, 2))
    if not possible.any():
        return []
    relaxation = relaxation.take(possible)
    known, low, high, start, reach = (v[possible] for v in (known, low, high, start, reach))

    # Bands with P_j = 0 are one band. A constant arc in use takes any flow above μ_k = its latency.
    ceiling = np.where(high > 0, np.inf, 0)
    ceiling[:, -1] = np.where(low[:, -1] == setting.constant, setting.constant, np.inf)
    heat = _HEAT * (cutoff - known) / max(1, len(setting.arcs) / 50)
    duals = raise_bounds(roads, relaxation, start, ceiling, reach, heat, cutoff)
    reach = np.maximum.reduce([2 * np.abs(duals - start).max(1), reach / 2, 1e-4 * high[:, -1]])

    mu = multipliers(duals)
    values, flows, _ = relaxation.choices(roads, mu)
    totals = _totals(roads, values, mu)
    bounds = totals.min(1)
    if_forced = (values + (totals[..., None] - values.min(1))[:, None]).min(2)
    bands = ~(if_forced > cutoff) & (relaxation.barred[:, :, 0] == 0)

    by_arc, shares = soft_min(values, heat)
    _, corners = soft_min(by_arc.sum(2), heat)
    z = np.einsum("nc,nck->nk", corners, relaxation.corners)
    shares, flows = (np.einsum("njca,nc->nja", v, corners) for v in (shares, flows))
    likeliest = shares.argmax(1)[:, None] == np.arange(mu.shape[1])[:, None]
    flows = np.clip(flows, 0, roads.demand) * likeliest
    missed = duals * (roads.demands - flows.sum(2)).cumsum(1)
    estimates, risks = roads.cost(flows.sum(1)) + missed.sum(1), np.abs(missed[:, :-1]).sum(1)
    sharp = _totals(roads, Relaxation.of(roads, z, z, bands).choices(roads, mu)[0], mu)[:, 0]
    return [
        Finding(
            Box(max(known[n], bounds[n]), low[n], high[n], bands[n], duals[n], reach[n]),
            *(z[n], shares[n], flows[n].sum(0), estimates[n], risks[n], sharp[n] - bounds[n]),
        )
        for n in np.flatnonzero(~(bounds > cutoff))
    ]


def _totals(roads: Roads, values: Array, mu: Array) -> Array:
    """The bound at each corner, less what rounding could have added to it."""
    least = values.min(1)
    size = np.abs(least).sum(2) + (np.abs(mu) @ roads.demands)[:, None]
    total = least.sum(2) + (mu @ roads.demands)[:, None]
    return np.where(np.isfinite(total), total - 1e-14 * size, total)
