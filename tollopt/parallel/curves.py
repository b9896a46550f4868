"""Standard latencies on arrays of floats, with their slopes and inverses.

The last axis of every array runs over the arcs.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tollopt.game import BPR, MM1, Latency, Polynomial

Array = np.ndarray


@dataclass(frozen=True)
class _Straight:
    """ℓ(x) − ℓ(0) = slopes · x."""

    slopes: Array

    @staticmethod
    def of(latencies: Sequence[Any]) -> _Straight:
        return _Straight(np.array([float(f.affine[0]) for f in latencies]))

    def rise(self, x: Array) -> Array:
        return self.slopes * x

    def slope(self, x: Array) -> Array:
        return np.broadcast_to(self.slopes, x.shape)

    def flow(self, rise: Array) -> Array:
        if self.slopes.all():
            return rise / self.slopes
        return np.where(rise > 0, rise / self.slopes, 0)

    def marginal(self) -> _Straight:
        return _Straight(2 * self.slopes)


@dataclass(frozen=True)
class _Powers:
    """ℓ(x) − ℓ(0) = Σ_t factors[t] · (x / scales)^powers[t]."""

    factors: Array
    powers: Array
    scales: Array

    @staticmethod
    def of(latencies: Sequence[Any]) -> _Powers:
        terms = [
            [(power, c) for power, c in enumerate(f.coefficients) if power and c]
            if isinstance(f, Polynomial)
            else [(f.power, f.free_flow_time * f.b)]
            for f in latencies
        ]
        most = max(map(len, terms))
        table = np.array([row + [(1, 0)] * (most - len(row)) for row in terms], float)
        scales = np.array([f.capacity if isinstance(f, BPR) else 1 for f in latencies], float)
        return _Powers(table[..., 1].T.copy(), table[..., 0].T.copy(), scales)

    def rise(self, x: Array) -> Array:
        u = x / self.scales
        return np.add.reduce([c * u**p for c, p in zip(self.factors, self.powers, strict=True)])

    def slope(self, x: Array) -> Array:
        u, terms = x / self.scales, zip(self.factors, self.powers, strict=True)
        return np.add.reduce([c * p * u ** (p - 1) for c, p in terms]) / self.scales

    def flow(self, rise: Array) -> Array:
        # No term alone passes the rise. From there Newton's steps fall straight to the root.
        alone = [(rise / c) ** (1 / p) for c, p in zip(self.factors, self.powers, strict=True)]
        x = self.scales * np.fmin.reduce(alone)
        for _ in range(100 if len(alone) > 1 else 0):
            step = np.fmax((self.rise(x) - rise) / self.slope(x), 0)
            x = x - step
            if not (step > 1e-9 * x).any():
                break
        return x

    def marginal(self) -> _Powers:
        return replace(self, factors=self.factors * (self.powers + 1))


@dataclass(frozen=True)
class _Queues:
    """ℓ(x) − ℓ(0) = waits · ((1 − x / capacities)^−order − 1)."""

    waits: Array
    capacities: Array
    order: int = 1

    @staticmethod
    def of(latencies: Sequence[Any]) -> _Queues:
        return _Queues(*np.array([(f.scale / f.capacity, f.capacity) for f in latencies], float).T)

    def rise(self, x: Array) -> Array:
        return self.waits * np.expm1(-self.order * np.log1p(-np.minimum(x / self.capacities, 1)))

    def slope(self, x: Array) -> Array:
        room = np.maximum(1 - x / self.capacities, 0)
        return self.order * self.waits / self.capacities / room ** (self.order + 1)

    def flow(self, rise: Array) -> Array:
        return -self.capacities * np.expm1(-np.log1p(rise / self.waits) / self.order)

    def marginal(self) -> _Queues:
        return replace(self, order=2)


@dataclass(frozen=True)
class Curves:
    """The latencies of some arcs. `free` holds ℓ(0), and `concave` marks BPR powers below 1.

    Call the methods under `np.errstate(all="ignore")`: infinity is a value like any other here.
    """

    free: Array
    concave: Array
    families: tuple[tuple[Array, Any], ...]

    @staticmethod
    def of(latencies: Sequence[Latency]) -> Curves:
        members: dict[Any, list[int]] = {}
        for a, f in enumerate(latencies):
            family = _Straight if f.affine else _Queues if isinstance(f, MM1) else _Powers
            members.setdefault(family, []).append(a)
        return Curves(
            np.array([float(f(0)) for f in latencies]),
            np.array([isinstance(f, BPR) and f.power < 1 and not f.affine for f in latencies]),
            tuple(
                (np.array(arcs), family.of([latencies[a] for a in arcs]))
                for family, arcs in members.items()
            ),
        )

    def __call__(self, x: Array) -> Array:
        return self.free + self._each("rise", x)

    def slope(self, x: Array) -> Array:
        return self._each("slope", x)

    def flow(self, latency: Array | float) -> Array:
        """The least flow at which each arc is this slow; infinity if it never is."""
        return self._each("flow", np.maximum(latency - self.free, 0))

    def marginal(self) -> Curves:
        """The marginal costs (x·ℓ(x))′, as latencies of their own."""
        return replace(self, families=tuple((arcs, f.marginal()) for arcs, f in self.families))

    def _each(self, method: str, values: Array) -> Array:
        if len(self.families) == 1:
            return getattr(self.families[0][1], method)(values)
        found = np.empty(values.shape)
        for arcs, family in self.families:
            found[..., arcs] = getattr(family, method)(values[..., arcs])
        return found
