"""The atomic heap sweep: its time, its growth, and its lead over the paper's Algorithm 3.

    python benchmarks/atomic_speed.py

Times are CPU seconds. Every run gets a new problem, so that nothing is remembered between runs.
"""

import math
import time
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from random import Random
from typing import Any

import tollopt
from tollopt import Arc, Demand, Problem, atomic
from tollopt.game.display import table
from tollopt.instances import parallel_arcs

Family = Callable[[int, int], Problem]
ROUNDS = 3


def standard(latency: str, arcs: int, players: int) -> Problem:
    return parallel_arcs(arcs, players="atomic", demand=players, latency=latency)


def wide(arcs: int, players: int) -> Problem:
    """Intercepts and limits as large as the congestion, so that the sweep moves many players."""
    random, load = Random(0), players // arcs

    def decimal(low: float, high: float) -> Fraction:
        return Fraction(round(100 * random.uniform(low, high)), 100)

    lines = [tollopt.Polynomial([decimal(0, 5 * load), decimal(0.5, 2)]) for _ in range(arcs)]
    roads = [Arc(a, "s", "t", line, decimal(0, 2 * load)) for a, line in enumerate(lines)]
    return Problem(roads, [Demand("s", "t", players)], "atomic")


FAMILIES: dict[str, Family] = {
    "affine": partial(standard, "affine"),
    "affine, wide limits": wide,
    "BPR": partial(standard, "bpr"),
    "M/M/1": partial(standard, "mm1"),
}


def timed(work: Callable[[Problem], Any], problems: list[Problem]) -> tuple[float, Any]:
    """The mean time for each of the problems, and the last answer."""
    start = time.process_time()
    answers = [work(problem) for problem in problems]
    return (time.process_time() - start) / len(problems), answers[-1]


def growth() -> str:
    rows = [["family", "100 × 10,000", "1,000 × 100,000", "growth", "solve, checked"]]
    for name, family in FAMILIES.items():
        small = large = math.inf
        for _ in range(ROUNDS):  # in turns and for about as long, so that noise hits both alike
            many = [family(100, 10_000) for _ in range(10)]
            small = min(small, timed(atomic.heap_sweep, many)[0])
            large = min(large, timed(atomic.heap_sweep, [family(1_000, 100_000)])[0])
        whole, result = timed(tollopt.solve, [family(1_000, 100_000)])
        if result.status != "optimal":
            raise SystemExit(f"{name}: the answer is {result.status}")
        rows.append([name, f"{small:.3f}", f"{large:.3f}", f"{large / small:.1f}", f"{whole:.2f}"])
    return table(rows)


def lead() -> str:
    rows = [["family", "sweep", "Algorithm 3", "ratio"]]
    for name, family in FAMILIES.items():
        quick, swept = timed(atomic.heap_sweep, [family(30, 300) for _ in range(50)])
        plain, guessed = timed(atomic.algorithm_3, [family(30, 300)])
        if swept.bound != guessed.bound:
            raise SystemExit(f"{name}: the sweep and Algorithm 3 disagree")
        rows.append([name, f"{quick:.4f}", f"{plain:.2f}", f"{plain / quick:.0f}"])
    return table(rows)


if __name__ == "__main__":
    print("The sweep, by arcs × players", growth(), "", sep="\n", flush=True)
    print("30 arcs and 300 players", lead(), sep="\n")
