"""Whether every equilibrium splits a group's cost into the same time and the same tolls.

Non-atomic equilibria under given tolls share their latencies, and so each trip's combined cost.
But drivers who are torn between a tolled route and a slower one can sometimes trade places.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cached_property

from tollopt.game import Problem, Result

_NUDGE = 1e-3  # the share by which a sensitivity moves to break ties between routes
_SAME = 1e-5  # tolls that differ by less than this share of a trip's cost count as equal


class Splits:
    """Sufficient conditions for a unique split. Groups are sets of positions in `commodities`."""

    def __init__(self, problem: Problem, result: Result, costs: Sequence[float]) -> None:
        self._problem, self._arcs = problem, result.arcs
        self._costs = costs  # each commodity's combined cost, over all its trips

    def is_unique(self, group: Collection[int]) -> bool:
        """True if proven. False means that another equilibrium may split the cost otherwise."""
        if self._problem.is_atomic:
            return False
        if not any(arc.toll for arc in self._arcs):
            return True
        everybody = set(range(len(self._costs)))
        return self._is_pinned(set(group), everybody) or self._is_pinned(set(group), self._torn)

    def _is_pinned(self, group: set[int], torn: set[int]) -> bool:
        """Whether the group's tolls are fixed, given that only those of `torn` could change.

        Fixed arc flows fix Σ tolls and Σ α·tolls. That is two equations, which pin the tolls of
        up to two sensitivities. On parallel arcs, the order of the classes pins them all.
        """
        if not group & torn:
            return True
        if not self._flows_are_fixed:
            return False
        alike = defaultdict(set)
        for k in torn:
            alike[self._problem.commodities[k].sensitivity].add(k)
        if any(members & group and members - group for members in alike.values()):
            return False
        return torn <= group or len(alike) <= 2 or self._problem.is_parallel

    @cached_property
    def _flows_are_fixed(self) -> bool:
        """Flow can move only round a cycle of constant arcs; is there one where that matters?"""
        parent: dict[str, str] = {}

        def root(node: str) -> str:
            while (above := parent.get(node, node)) != node:
                parent[node] = parent.get(above, above)
                node = above
            return node

        constant = [
            (bool(at.toll or (at.latency and not self._problem.is_homogeneous)), at.tail, at.head)
            for arc, at in zip(self._problem.arcs, self._arcs, strict=True)
            if (line := arc.latency.affine) and not line[0] and at.tail != at.head
        ]
        for matters, tail, head in sorted(constant):
            if matters and root(tail) == root(head):
                return False
            parent[root(tail)] = root(head)
        return True

    @cached_property
    def _torn(self) -> set[int]:
        """The commodities whose cheapest routes do not all charge the same toll.

        The least cost is concave in α, and its slopes are the tolls of the cheapest routes.
        So those tolls differ only where it has a kink.
        """
        below, above = (self._least_costs(1 + side * _NUDGE) for side in (-1, 1))
        kinks = (2 * cost - low - high for cost, low, high in zip(self._costs, below, above, strict=True))
        return {k for k, kink in enumerate(kinks) if kink > _SAME * _NUDGE * self._costs[k]}

    def _least_costs(self, scale: float) -> list[float]:
        """What each commodity would pay on its best routes, with its sensitivity scaled."""
        import numpy as np
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        problem = self._problem
        arrive = {node: v for v, node in enumerate(problem.nodes)}
        # Routes leave a zone from a copy of it, so that none can pass through.
        leave = {n: v + len(arrive) * (n in problem.zones) for n, v in arrive.items()}
        size = max(len(arrive), max(leave.values()) + 1)
        pairs = [leave[arc.tail] * size + arrive[arc.head] for arc in self._arcs]
        links, link_of = np.unique(pairs, return_inverse=True)
        latencies, tolls = np.array([(arc.latency, arc.toll) for arc in self._arcs]).T
        graphs = {}
        for name, sensitivity in problem.classes.items():
            weights = np.full(len(links), np.inf)
            np.minimum.at(weights, link_of, latencies + scale * float(sensitivity) * tolls)
            graphs[name] = csr_matrix((weights, np.divmod(links, size)), shape=(size, size))
        costs = []
        for c, loads in zip(problem.commodities, self._loads, strict=True):
            distances = dijkstra(graphs[c.user_class], indices=leave[c.origin])
            costs.append(float(distances[[arrive[sink] for sink in c.sinks]] @ loads))
        return costs

    @cached_property
    def _loads(self) -> list[list[float]]:
        return [[float(load) for load in c.sinks.values()] for c in self._problem.commodities]
