"""Tolls that a user gives, held against the limits."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from tollopt.errors import InputError
from tollopt.game.problem import Problem
from tollopt.numbers import quote, show


def given_tolls(problem: Problem, tolls: Mapping[Any, object] | None, what: str) -> list[Fraction]:
    """Tolls by arc id as an exact list. One that only rounding lifts past its limit is at it."""
    vector = problem.per_arc(tolls, what)
    for a, arc in enumerate(problem.arcs):
        if vector[a] and arc.max_toll < vector[a] <= float(arc.max_toll) * (1 + 1e-12):
            vector[a] = Fraction(arc.max_toll)
    return vector


def above_limits(problem: Problem, tolls: list[Fraction], what: str) -> str | None:
    """A sentence on the tolls that pass their limits, if any do."""
    over = [(arc, t) for arc, t in zip(problem.arcs, tolls, strict=True) if t and t > arc.max_toll]
    if not over:
        return None
    arc, toll = over[0]
    more = f", and {len(over) - 1:,} more pass theirs" if len(over) > 1 else ""
    return (
        f"the {what} {show(toll)} on arc {quote(arc.id)} is above its limit "
        f"{show(arc.max_toll)}{more}"
    )


def require_permitted(problem: Problem, tolls: Mapping[Any, object], what: str) -> list[Fraction]:
    vector = given_tolls(problem, tolls, what)
    if breach := above_limits(problem, vector, what):
        raise InputError(f"{breach}. Lower it, or raise the limit.")
    return vector
