"""A problem as arrays of floats: the door between the game and the kernels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tollopt.assignment.curves import Curves, curves_of
from tollopt.errors import NotApplicableError
from tollopt.game import Problem
from tollopt.game.memo import once_per_problem

# Unsigned, since numba tests every signed index for being negative.
INDEX = np.uint32


class Graph(NamedTuple):
    """Node v's arcs are leaving[first_out[v]:first_out[v + 1]], and `entering` likewise.

    `key` holds a random number for each arc. Their sum names a route.
    """

    tail: np.ndarray
    head: np.ndarray
    first_out: np.ndarray
    leaving: np.ndarray
    first_in: np.ndarray
    entering: np.ndarray
    key: np.ndarray


class Trips(NamedTuple):
    """Commodity k, an origin and a class, has the pairs first[k]:first[k + 1].

    Commodities are sorted by sensitivity.
    """

    root: np.ndarray
    sensitivity: np.ndarray
    first: np.ndarray
    sink: np.ndarray
    demand: np.ndarray


@dataclass(frozen=True)
class Network:
    """`names` holds the origin and the class of each commodity."""

    graph: Graph
    trips: Trips
    curves: Curves
    names: tuple[tuple[str, str], ...]

    @staticmethod
    def of(problem: Problem) -> Network:
        return _network(problem)

    @property
    def arcs(self) -> int:
        return len(self.graph.tail)

    @property
    def nodes(self) -> int:
        return len(self.graph.first_out) - 1

    @property
    def size(self) -> int:
        """The work in one round of shortest paths, in arcs visited."""
        return len(self.names) * self.arcs


@once_per_problem
def _network(problem: Problem) -> Network:
    if problem.is_atomic:
        raise NotApplicableError(
            "the equilibrium engine needs non-atomic players. Use tollopt.equilibrium."
        )
    number = {node: v for v, node in enumerate(problem.nodes)}
    # A zone's arcs leave from a second node that no arc enters, so no route passes through it.
    zones = [node for node in problem.nodes if node in problem.zones]
    start = number | {zone: v for v, zone in enumerate(zones, len(number))}
    nodes = len(number) + len(zones)
    tail = np.array([start[arc.tail] for arc in problem.arcs], INDEX)
    head = np.array([number[arc.head] for arc in problem.arcs], INDEX)
    key = np.random.default_rng(0).integers(-(2**63), 2**63, len(tail))
    first_out, leaving = _by_node(tail, nodes)
    first_in, entering = _by_node(head, nodes)

    commodities = sorted(problem.commodities, key=lambda c: float(c.sensitivity))
    loads = [load.as_integer_ratio() for c in commodities for load in c.sinks.values()]
    trips = Trips(
        np.array([start[c.origin] for c in commodities], INDEX),
        np.array([float(c.sensitivity) for c in commodities]),
        np.cumsum([0] + [len(c.sinks) for c in commodities]).astype(INDEX),
        np.array([number[sink] for c in commodities for sink in c.sinks], INDEX),
        np.array([top / bottom for top, bottom in loads]),
    )
    return Network(
        Graph(tail, head, first_out, leaving, first_in, entering, key),
        trips,
        curves_of([arc.latency for arc in problem.arcs]),
        tuple((c.origin, c.user_class) for c in commodities),
    )


def _by_node(ends: np.ndarray, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    first = np.concatenate([[0], np.cumsum(np.bincount(ends, minlength=nodes))])
    return first.astype(INDEX), np.argsort(ends, kind="stable").astype(INDEX)
