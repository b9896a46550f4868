"""Time to a proof: our methods against the textbook KKT model on SCIP, from the same tolls.

    python benchmarks/mip_speed.py [--seeds N] [--time-limit S] [--only grid-5x5 ...]

It needs the scip extra. The starting tolls are the descent's, and their time is not counted.
"""

import argparse
import time
from collections.abc import Callable, Mapping

import tollopt
from tollopt.errors import SolverError
from tollopt.instances import grid, parallel_arcs

FAMILIES: dict[str, tuple[Callable[[int], tollopt.Problem], tuple[str, ...]]] = {
    "grid-4x4": (lambda seed: grid(4, classes=2, seed=seed), ("network-mip",)),
    "grid-5x5": (lambda seed: grid(5, classes=2, seed=seed), ("network-mip",)),
    "parallel-20": (
        lambda seed: parallel_arcs(20, classes=3, seed=seed),
        ("class-bound", "network-mip"),
    ),
}
START_SECONDS = 5


def timed(
    problem: tollopt.Problem, method: str, solver: str, start: Mapping[str, float], limit: float
) -> tuple[tollopt.Result, float]:
    """A result, and the processor time that it took."""
    began = time.process_time()
    result = tollopt.solve(problem, method, solver=solver, start=start, time_limit=limit)
    return result, time.process_time() - began


def compare(problem: tollopt.Problem, methods: tuple[str, ...], limit: float) -> None:
    start = tollopt.solve(problem, "descent", time_limit=START_SECONDS).tolls
    try:
        runs = {"kkt on SCIP": timed(problem, "kkt", "scip", start, limit)}
    except SolverError as error:
        print(f"{problem.name:20} not compared: {error}")
        return
    runs |= {method: timed(problem, method, "highs", start, limit) for method in methods}
    textbook, its_seconds = runs["kkt on SCIP"]
    least = min(result.cost for result, _ in runs.values())
    for name, (result, seconds) in runs.items():
        if result.bound > least * (1 + 1e-7):
            raise SystemExit(f"{problem.name}: the bound of {name} passes a checked cost")
        ratio = ""
        if result is not textbook and result.status == "optimal":
            ratio = f"{'' if textbook.status == 'optimal' else '>'}{its_seconds / seconds:.1f}"
        unproven = (result.saving_bound or 0) - (result.saving or 0)
        print(
            f"{problem.name:20} {name:12} {result.status:9} {result.cost:11.4f} "
            f"{unproven:9.2%} {seconds:8.2f} {ratio:>9}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--only", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    arguments = parser.parse_args()
    for method, solver in (("kkt", "scip"), ("network-mip", "highs")):  # load everything first
        tollopt.solve(grid(2, classes=2), method, solver=solver)
    print(f"{'problem':20} {'method':12} {'status':9} {'cost':>11}  unproven    CPU s  speed-up")
    for family in arguments.only:
        make, methods = FAMILIES[family]
        for seed in range(arguments.seeds):
            compare(make(seed), methods, arguments.time_limit)


if __name__ == "__main__":
    main()
