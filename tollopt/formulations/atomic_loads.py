"""Atomic players' routes, and the latencies and costs of their loads, in linear form."""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from tollopt.formulations.atomic_game import choices_of
from tollopt.game import Problem
from tollopt.numbers import Number

_TANGENTS = 64  # for an affine arc whose loads are too many to list


def add_players(model: Any, problem: Problem, heaviest: list[Fraction]) -> None:
    """Add `players[demand, route]`, which are whole numbers, and the loads `flow[arc]`."""
    routes, demands = choices_of(problem).routes, problem.demands
    model.arcs = pyo.Set(initialize=[arc.id for arc in problem.arcs])
    model.routes = pyo.Set(initialize=[(d, r) for d in routes for r in range(len(routes[d]))])
    model.route_arcs = {
        (d, r): tuple(problem.arcs[a].id for a in routes[d][r]) for d, r in model.routes
    }
    model.players = pyo.Var(
        model.routes, domain=pyo.Integers, bounds=lambda _, d, r: (0, int(demands[d].amount))
    )
    most = dict(zip(model.arcs, map(float, heaviest), strict=True))
    model.flow = pyo.Var(model.arcs, bounds=lambda _, a: (0, most[a]))
    crossing = defaultdict(list)
    for route, arcs in model.route_arcs.items():
        for a in arcs:
            crossing[a].append(route)

    @model.Constraint(list(routes))
    def all_travel(m: Any, d: int) -> Any:
        return sum(m.players[d, r] for r in range(len(routes[d]))) == int(demands[d].amount)

    @model.Constraint(model.arcs)
    def total(m: Any, a: str) -> Any:
        return m.flow[a] == sum(float(demands[d].weight) * m.players[d, r] for d, r in crossing[a])


class Loads:
    """Adds `time[arc]` = load × latency, and gives latencies as linear expressions.

    An affine latency is linear already, and its time lies on the highest of its `chords`. Any
    other arc picks one of its possible loads with the binaries `has_load[arc, k]`.
    """

    def __init__(self, model: Any, problem: Problem, heaviest: list[Fraction]) -> None:
        self._model, self._problem, self._choices = model, problem, choices_of(problem)
        self._listed: dict[str, list[Fraction]] = {}
        model.time = pyo.Var(model.arcs, domain=pyo.NonNegativeReals)
        model.chords = pyo.ConstraintList()
        for arc, loads, most in zip(problem.arcs, self._choices.loads, heaviest, strict=True):
            possible = [x for x in loads or () if x <= most]
            if not arc.latency.affine:
                self._listed[arc.id] = possible
            elif loads is None:
                for k in range(_TANGENTS + 1):
                    add_chord(model, problem, arc.id, *[most * k / _TANGENTS] * 2)
            else:
                for low, high in list(pairwise(possible))[: None if arc.latency.affine[0] else 1]:
                    add_chord(model, problem, arc.id, low, high)
        self._add_binaries()

    def _add_binaries(self) -> None:
        model, listed = self._model, self._listed
        model.curved = pyo.Set(initialize=list(listed))
        pairs = [(a, k) for a in listed for k in range(len(listed[a]))]
        model.has_load = pyo.Var(pairs, domain=pyo.Binary)

        @model.Constraint(model.curved)
        def one_load(m: Any, a: str) -> Any:
            return self._pick(a, [1] * len(listed[a])) == 1

        @model.Constraint(model.curved)
        def that_load(m: Any, a: str) -> Any:
            return m.flow[a] == self._pick(a, listed[a])

        @model.Constraint(model.curved)
        def its_time(m: Any, a: str) -> Any:
            latency = self._problem.arcs[self._problem.arc_index[a]].latency
            return m.time[a] == self._pick(a, [x * latency(x) for x in listed[a]])

    def latency(self, a: int, added: Fraction = Fraction(0), cap: float = math.inf) -> Any:
        """ℓ(load + added) on arc number `a`. It may be cut off at `cap`."""
        arc = self._problem.arcs[a]
        if line := arc.latency.affine:
            return float(line[0]) * self._model.flow[arc.id] + float(arc.latency(added))
        loads = (min(x + added, self._choices.most[a]) for x in self._listed[arc.id])
        return self._pick(arc.id, [min(arc.latency(x), cap) for x in loads])

    def _pick(self, a: str, values: list[Any]) -> Any:
        return sum(float(value) * self._model.has_load[a, k] for k, value in enumerate(values))


def add_chord(model: Any, problem: Problem, a: str, low: Number, high: Number) -> None:
    """Keep an affine arc's time above the line through two loads that have none between them."""
    slope, intercept = problem.arcs[problem.arc_index[a]].latency.affine or (0, 0)
    rise, drop = slope * (low + high) + intercept, slope * low * high
    model.chords.add(model.time[a] >= float(rise) * model.flow[a] - float(drop))
