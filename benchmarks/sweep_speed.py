"""Parallel arcs with non-atomic players: the sweep's time and growth, and the class bound's reach.

    python benchmarks/sweep_speed.py [sweep] [classes]

Times are CPU seconds. Every run gets a new problem, so that nothing is remembered between runs.
"""

import sys
import time
from collections.abc import Callable
from fractions import Fraction
from random import Random
from typing import Any

import tollopt
from tollopt import Arc, Demand, Problem, parallel
from tollopt.game.display import table
from tollopt.instances import parallel_arcs


def long_decimals(arcs: int) -> Problem:
    """The usual family with nine decimals, whose exact answer would have a million digits."""
    random = Random(0)

    def decimal(low: float, high: float) -> Fraction:
        return Fraction(round(10**9 * random.uniform(low, high)), 10**9)

    lines = [tollopt.Polynomial([decimal(0, 10), decimal(0.5, 2)]) for _ in range(arcs)]
    roads = [Arc(a, "s", "t", line, decimal(0, 2)) for a, line in enumerate(lines)]
    return Problem(roads, [Demand("s", "t", 1.5 * arcs)])


def timed(work: Callable[[Problem], Any], problem: Problem) -> tuple[float, Any]:
    start = time.process_time()
    answer = work(problem)
    return time.process_time() - start, answer


def sweep() -> str:
    rows = [["family", "timed", "10,000 arcs", "100,000 arcs", "growth", "exact"]]
    for name, family in (("two decimals", parallel_arcs), ("nine decimals", long_decimals)):
        for what, work in (("the sweep", parallel.sweep), ("solve, checked", tollopt.solve)):
            small = min(timed(work, family(10_000))[0] for _ in range(2))
            large, answer = timed(work, family(100_000))
            if work is tollopt.solve and answer.status != "optimal":
                raise SystemExit(f"{name}: the answer is {answer.status}")
            exact = answer.exact if work is tollopt.solve else isinstance(answer.bound, Fraction)
            times = f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}"
            rows.append([name, what, *times, "yes" if exact else "no"])
    return table(rows)


def classes() -> str:
    rows = [["arcs", "latency", "games", "proven", "slowest", "most saving unproven"]]
    for arcs, latency, games in ((50, "affine", 10), (50, "bpr", 2), (1000, "affine", 2)):
        problems = (parallel_arcs(arcs, classes=3, latency=latency, seed=s) for s in range(games))
        times, results = zip(*(timed(tollopt.solve, p) for p in problems), strict=True)
        proven = sum(result.status == "optimal" for result in results)
        unproven = max(result.saving_bound - result.saving for result in results)
        figures = str(games), str(proven), f"{max(times):.1f}", f"{unproven:.4%}"
        rows.append([f"{arcs:,}", latency, *figures])
    return table(rows)


if __name__ == "__main__":
    parts = {"sweep": ("One class", sweep), "classes": ("Three classes, for a minute", classes)}
    for part in sys.argv[1:] or parts:
        title, measure = parts[part]
        print(title, measure(), "", sep="\n", flush=True)
