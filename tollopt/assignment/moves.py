"""What one fork sees, and its best move when prices are taken to be straight lines."""

import numpy as np

from tollopt.assignment.compiled import signed, step
from tollopt.assignment.forks import Forks


@step
def lead(forks: Forks, j: int, price: np.ndarray) -> float:
    """How much longer the dear side takes than the cheap side."""
    total = 0.0
    for i in range(forks.sides[2 * j], forks.sides[2 * j + 1]):
        total += price[forks.arcs[i]]
    for i in range(forks.sides[2 * j + 1], forks.sides[2 * j + 2]):
        total -= price[forks.arcs[i]]
    return total


@step
def stiffness(forks: Forks, j: int, slope: np.ndarray) -> float:
    """How fast the lead grows as flow moves. It is never 0, so that it can divide."""
    total = 1e-200
    for i in range(forks.sides[2 * j], forks.sides[2 * j + 2]):
        total += slope[forks.arcs[i]]
    return total


@step
def best_move(forks: Forks, j: int, at: float, ahead: float, stiff: float) -> tuple[float, int]:
    """Where lead and toll cancel, from the position `at` with the lead `ahead`, and its piece."""
    piece, last = signed(forks.first[j]), signed(forks.first[j + 1]) - 1
    wanted = at - (ahead + forks.toll[piece]) / stiff
    while piece < last and wanted > forks.high[piece]:
        further = at - (ahead + forks.toll[piece + 1]) / stiff
        if further <= forks.high[piece]:
            break
        piece, wanted = piece + 1, further
    return min(max(wanted, forks.low[piece]), forks.high[piece]), piece


@step
def regret(forks: Forks, j: int, at: float, ahead: float) -> float:
    """What this fork's drivers would save on its better side, at today's prices."""
    total = 0.0
    for piece in range(forks.first[j], forks.first[j + 1]):
        extra, low, high = ahead + forks.toll[piece], forks.low[piece], forks.high[piece]
        total += extra * (min(max(at, low), high) - (low if extra > 0.0 else high))
    return total


@step
def toll_at(forks: Forks, j: int, at: float, direction: float) -> float:
    """The toll of the piece just beyond `at`, seen in the given direction."""
    piece, last = signed(forks.first[j]), signed(forks.first[j + 1]) - 1
    while piece < last and (at >= forks.high[piece] if direction > 0.0 else at > forks.high[piece]):
        piece += 1
    return forks.toll[piece]
