"""Optimal limited tolls on parallel arcs: one convex QP for each set of arcs that may be used."""

import math
from fractions import Fraction
from typing import Any

from tollopt import parallel
from tollopt.errors import SolverError
from tollopt.formulations.parallel_qp import parallel_qp_model, straight_lines
from tollopt.formulations.solver import Solver
from tollopt.game import Answer, Options, Problem
from tollopt.game.loads import arc_flows, total_cost
from tollopt.numbers import Number
from tollopt.search.programs.units import Units, snapped

_SOLVER_ERROR = 2e-8  # of a QP's optimum; the bound gives this much away


def best_of_qps(problem: Problem, options: Options) -> Answer:
    """Solve the QPs, and turn each one's solution into exact tolls and their equilibrium."""
    clock = options.clock
    best, cost = _settle(problem, [Fraction(0)] * len(problem.arcs))
    units = Units.of(problem, cost)
    scaled, bound = units.convert(problem), math.inf
    prefixes = _prefixes(scaled, cost / units.cost)
    for used in prefixes:
        clock.record(cost)
        with clock.phase("build"):
            model = parallel_qp_model(scaled, used)
        outcome = Solver(model, options.solver, seed=options.seed, tolerance=1e-9).solve(
            clock, gap=min(options.gap / 4, 1e-7)
        )
        if outcome.status == "stopped":
            return Answer(best.tolls, best.origin_flows, reason="Stopped before the last QP.")
        bound = min(bound, outcome.bound * float(units.cost))
        if outcome.found and outcome.bound * units.cost < cost:
            tolls = [toll * units.money for toll in _exact_tolls(scaled, model)]
            best, cost = min((best, cost), _settle(problem, tolls), key=lambda found: found[1])
    if not bound <= cost * (1 + 1e-6) + 1e-9 * units.cost:
        raise SolverError("the solver missed a QP's optimum. Use the method sweep.")
    bound = max(0.0, min(bound, float(cost)) * (1 - _SOLVER_ERROR))
    clock.record(cost, bound)
    reason = f"The best of {len(prefixes)} convex QPs, one for each set of arcs that may be used."
    return Answer(best.tolls, best.origin_flows, bound=bound, reason=reason)


def _prefixes(problem: Problem, untolled_cost: Number) -> list[int]:
    """The numbers of arcs worth trying. Arcs that are equally fast when empty come together."""
    lines = straight_lines(problem)
    alpha = problem.commodities[0].sensitivity
    # No arc carries more than the whole demand, or costs more than all did without tolls.
    most = {
        a: min(problem.total_demand, math.sqrt(untolled_cost / slope) * 1.001) if slope else 0
        for a, (slope, _) in lines.items()
    }
    highest = min(arc.latency(most[arc.id]) + alpha * arc.max_toll for arc in problem.arcs)
    empty = [intercept for _, intercept in lines.values()] + [math.inf]
    return [n for n in range(1, len(empty)) if empty[n - 1] < empty[n] and empty[n - 1] <= highest]


def _exact_tolls(problem: Problem, model: Any) -> list[Fraction]:
    """Lift every arc's price to one level, exactly, since constant arcs must tie exactly."""
    alpha = problem.commodities[0].sensitivity
    flows = {a: snapped(max(0.0, model.flow[a].value)) for a in model.used}
    times = [arc.latency(flows.get(arc.id, Fraction(0))) for arc in problem.arcs]
    level = max(time for arc, time in zip(problem.arcs, times, strict=True) if flows.get(arc.id))
    for arc, time in zip(problem.arcs, times, strict=True):
        if not arc.latency.derivative(Fraction(0)):
            level = min(level, time + alpha * arc.max_toll)
    return [
        Fraction(min(max(level - time, Fraction(0)) / alpha, arc.max_toll))
        for arc, time in zip(problem.arcs, times, strict=True)
    ]


def _settle(problem: Problem, tolls: list[Fraction]) -> tuple[Answer, Number]:
    settled = parallel.equilibrium(problem, tolls)
    return settled, total_cost(problem, arc_flows(problem, settled))
