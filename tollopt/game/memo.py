"""Remembering what is derived from a problem, for as long as that problem lives."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

from tollopt.game.problem import Problem

T = TypeVar("T")


def once_per_problem(derive: Callable[[Problem], T]) -> Callable[[Problem], T]:
    """Cache by identity, since hashing a city takes longer than much that is derived from it."""
    known: dict[int, T] = {}

    @wraps(derive)
    def cached(problem: Problem) -> T:
        key = id(problem)
        if key not in known:
            known[key] = derive(problem)
            weakref.finalize(problem, known.pop, key, None)
        return known[key]

    return cached
