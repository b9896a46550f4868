"""Latencies as arrays, and the price ℓ(x) + λ·x·ℓ′(x) that the engine balances.

The blend λ = 0 gives selfish drivers, and λ = 1 the system optimum.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tollopt.assignment.compiled import step
from tollopt.game import BPR, MM1, Latency, Polynomial


class Curves(NamedTuple):
    """ℓ(x) = free + Σ coefficient·(x / capacity)^power + queue / (capacity − x).

    Arc a's terms are first[a]:first[a + 1].
    """

    free: np.ndarray
    capacity: np.ndarray
    queue: np.ndarray
    first: np.ndarray
    coefficient: np.ndarray
    power: np.ndarray


class Pricing(NamedTuple):
    """The blend λ, and the share of its capacity from which a queue's price goes on straight.

    The straight part gives an overloaded queue a finite price, and never passes the true one.
    """

    blend: float
    knee: float


def curves_of(latencies: Sequence[Latency]) -> Curves:
    constants, terms, first = [], [], [0]
    for latency in latencies:
        free, capacity, queue = 0.0, 1.0, 0.0
        match latency:
            case Polynomial(coefficients=coefficients):
                free = float(coefficients[0])
                terms += [(float(c), float(p)) for p, c in enumerate(coefficients) if p and c]
            case BPR():
                time, capacity = float(latency.free_flow_time), float(latency.capacity)
                free, rise = time + float(latency.offset), time * float(latency.b)
                if not latency.power:
                    free += rise
                elif rise:
                    terms.append((rise, float(latency.power)))
            case MM1():
                free, capacity, queue = map(
                    float, (latency.offset, latency.capacity, latency.scale)
                )
        constants.append((free, capacity, queue))
        first.append(len(terms))
    columns, pairs = np.array(constants).T.copy(), np.array(terms, float).reshape(-1, 2).T.copy()
    return Curves(*columns[:3], np.array(first, np.uint32), *pairs[:2])  # type: ignore[call-arg]


@step
def _raised(base: float, power: float) -> float:
    if power == 3.0:  # the usual BPR power, less one
        return base * base * base
    return 1.0 if power == 0.0 else base**power


@step
def price_and_slope(curves: Curves, pricing: Pricing, a: int, x: float) -> tuple[float, float]:
    """Arc a's price at load x, and its derivative."""
    blend, capacity = pricing.blend, curves.capacity[a]
    price, slope = curves.free[a], 0.0
    ratio = max(x, 0.0) / capacity
    for term in range(curves.first[a], curves.first[a + 1]):
        power = curves.power[term]
        # Powers below 1 start vertically, so the slope is taken just beside 0.
        lower = _raised(ratio if ratio > 0.0 or power >= 1.0 else 1e-100, power - 1.0)
        lower *= curves.coefficient[term] * (1.0 + blend * power)
        price += lower * ratio
        slope += lower * power / capacity
    if curves.queue[a] > 0.0:
        held = min(x, pricing.knee * capacity)
        room = capacity - held
        wait = curves.queue[a] / room
        rise = wait / room * (1.0 + blend + 2.0 * blend * held / room)
        price += wait * (1.0 + blend * held / room) + rise * (x - held)
        slope += rise
    return price, slope


@step
def reprice(
    curves: Curves, pricing: Pricing, load: np.ndarray, price: np.ndarray, slope: np.ndarray
) -> None:
    for a in range(len(load)):
        price[a], slope[a] = price_and_slope(curves, pricing, a, load[a])


@step
def integral(curves: Curves, pricing: Pricing, load: np.ndarray) -> float:
    """Σ ∫ price = (1 − λ)·B + λ·C: the Beckmann integral at λ = 0, and the cost at λ = 1."""
    blend, total = pricing.blend, 0.0
    for a in range(len(load)):
        x, capacity = max(load[a], 0.0), curves.capacity[a]
        total += curves.free[a] * x
        for term in range(curves.first[a], curves.first[a + 1]):
            power = curves.power[term]
            area = x * curves.coefficient[term] * (x / capacity) ** power
            total += area * (1.0 + blend * power) / (1.0 + power)
        if curves.queue[a] > 0.0:
            held = min(x, pricing.knee * capacity)
            beckmann, cost = -np.log1p(-held / capacity), held / (capacity - held)
            total += curves.queue[a] * ((1.0 - blend) * beckmann + blend * cost)
            price, slope = price_and_slope(curves, pricing, a, held)
            total += (x - held) * (price - curves.free[a] + slope * (x - held) / 2.0)
    return total
