"""Permitted tolls as Pyomo variables: limits, shared levels, steps and booths."""

import math
from typing import Any

import pyomo.environ as pyo

from tollopt.errors import InputError
from tollopt.game import Problem
from tollopt.numbers import Number, quote


def add_tolls(block: Any, problem: Problem, ceiling: Number = math.inf) -> None:
    """Add one `level` for each toll decision, and `toll[arc]` = factor × level.

    A level is indexed by the id of its first arc, and stays below its limit and the `ceiling`.
    """
    levels = {problem.arcs[level.arcs[0]].id: level for level in problem.levels}
    block.levels = pyo.Set(initialize=list(levels))
    block.level = pyo.Var(
        block.levels, bounds=lambda _, key: (0, float(min(levels[key].limit, ceiling)))
    )
    tolls: dict[str, Any] = {arc.id: 0 for arc in problem.arcs}
    for key, level in levels.items():
        for a, factor in zip(level.arcs, level.factors, strict=True):
            tolls[problem.arcs[a].id] = float(factor) * block.level[key]
    block.toll = pyo.Expression(list(tolls), initialize=tolls)


def add_booths(block: Any, problem: Problem) -> None:
    """Add `is_open[level]`, without which a level is 0, and `booths`, the arcs that charge."""
    block.is_open = pyo.Var(block.levels, domain=pyo.Binary)

    @block.Constraint(block.levels)
    def needs_booth(b: Any, key: str) -> Any:
        if b.level[key].ub is None:
            raise InputError(
                f"counting booths needs a finite limit on every toll, and arc {quote(key)} has "
                "none. Give a ceiling."
            )
        return b.level[key] <= b.level[key].ub * b.is_open[key]

    sizes = {problem.arcs[level.arcs[0]].id: len(level.arcs) for level in problem.levels}
    block.booths = pyo.Expression(expr=sum(n * block.is_open[key] for key, n in sizes.items()))


def add_step(block: Any, step: Number) -> None:
    """Add the integers `steps[level]`, which keep every level to a multiple of `step`."""
    block.steps = pyo.Var(block.levels, domain=pyo.NonNegativeIntegers)

    @block.Constraint(block.levels)
    def on_grid(b: Any, key: str) -> Any:
        return b.level[key] == float(step) * b.steps[key]
