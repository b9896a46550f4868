"""The multi-class equilibrium engine: routes and their flows, kept from one solve to the next."""

from __future__ import annotations

import copy
import math
from itertools import pairwise

import numpy as np

from tollopt.assignment import curves, forks, routes
from tollopt.assignment.balance import Traffic, balance
from tollopt.assignment.compiled import side_by_side, threads
from tollopt.assignment.curves import Pricing
from tollopt.assignment.network import INDEX, Network
from tollopt.assignment.routes import Found
from tollopt.assignment.trees import empty_tree
from tollopt.errors import SolverError
from tollopt.game import Clock, OriginFlow

_THREADS_FROM = 300_000  # arcs visited in a round; below it, starting threads costs more
_STALL = 60  # rounds without a new best gap, after which rounding is taken to have won
_LAST_KNEE = 1 - 1e-12
SHARE, PASSES, PATIENCE = 0.02, 2, 1


class Assignment:
    """Flows that minimise λ·C + (1 − λ)·(B + τ·h), for tolls τ and a blend λ.

    C is the cost, B the Beckmann integral, and h = Σ α·f the flow weighted by sensitivity. λ = 0
    gives the equilibrium and λ = 1 the system optimum. Each `solve` starts from the last one's
    flows. A route is forgotten once it has been of no use for more than `patience` rounds.
    """

    def __init__(self, network: Network, patience: int = 1) -> None:
        self.network, self.patience = network, patience
        self.traffic = Traffic(*np.zeros((3, network.arcs)))
        self.paying = np.zeros(network.arcs)  # h
        self.excess = self.paid = self.gap = math.inf
        self.rounds = 0
        self._tolls = np.zeros(network.arcs)  # (1 − λ)·τ
        self._pricing = Pricing(0.0, 0.9)
        self._queues = np.flatnonzero(network.curves.queue)
        self._routes = routes.empty_routes(len(network.trips.sink), 0, np.empty(0, INDEX))
        self._stored = 0
        self._orders = np.tile(np.arange(network.nodes, dtype=INDEX), (len(network.names), 1))

    def copy(self) -> Assignment:
        """An independent assignment with the same flows."""
        return copy.deepcopy(self, {id(self.network): self.network})

    def solve(
        self,
        tolls: np.ndarray | None = None,
        *,
        blend: float = 0.0,
        gap: float = 1e-10,
        clock: Clock | None = None,
    ) -> bool:
        """Work until the relative gap is at most `gap`. False if the time or progress ended first."""
        self._set(tolls, blend)
        if self.rounds:
            self._balance(gap * self.paid / 4)
        else:
            self._survey(gap)
            self.recount()
        best, stalled = math.inf, 0
        while True:
            settled = self._survey(gap)
            best, stalled = (self.gap, 0) if self.gap < best else (best, stalled + 1)
            stopped = stalled > _STALL or (clock is not None and clock.expired)
            if self._fullest() > self._pricing.knee:
                if settled or stopped or self.gap < 1e-4:
                    if stopped and self._fullest() < 1 and stalled <= _STALL:
                        return False
                    self._move_knee()
                    best = math.inf
            elif settled or stopped:
                return settled
            self._balance(gap * self.paid / 10)

    def settle(self, tolls: np.ndarray | None = None, *, blend: float = 0.0, gap: float) -> None:
        """Solve to `gap`, or as near as rounding allows, however long it takes."""
        if not self.solve(tolls, blend=blend, gap=gap) and self.gap > 1e-9:
            raise SolverError(f"the equilibrium engine stalled at a gap of {self.gap:.1e}.")

    def adjust(self, tolls: np.ndarray, *, blend: float = 0.0, gap: float = 1e-10) -> None:
        """Like `solve`, but among the known routes alone: much quicker, and with no proven gap."""
        self._set(tolls, blend)
        for _ in range(10):
            if self._balance(gap * self.paid) <= 2 * gap * self.paid:
                break

    @property
    def load(self) -> np.ndarray:
        """The flow on each arc."""
        return self.traffic.load

    @property
    def cost(self) -> float:
        """C, the total travel time."""
        return curves.integral(self.network.curves, self._pricing._replace(blend=1.0), self.load)

    @property
    def objective(self) -> float:
        """λ·C + (1 − λ)·(B + τ·h). After `solve`, the minimum is at most `excess` below it."""
        time = curves.integral(self.network.curves, self._pricing, self.load)
        return time + float(self._tolls @ self.paying)

    @property
    def delays(self) -> np.ndarray:
        """x·ℓ′(x) on each arc: the time that one more driver costs the others."""
        time, slope = np.empty((2, self.network.arcs))
        curves.reprice(self.network.curves, self._pricing._replace(blend=0.0), self.load, time, slope)
        return np.maximum(self.load, 0) * slope

    def recount(self) -> None:
        """Add the loads up from the routes again, which clears rounding that has built up."""
        trips = self.network.trips
        changes = np.flatnonzero(np.diff(trips.sensitivity)) + 1
        self.load[:] = self.paying[:] = 0
        for low, high in pairwise([0, *changes.tolist(), len(trips.root)]):
            load = np.zeros(self.network.arcs)
            routes.add_up(trips, self._routes, low, high, load)
            self.load[:] += load
            self.paying += trips.sensitivity[low] * load
        self._reprice()

    def origin_flows(self) -> tuple[OriginFlow, ...]:
        """Where each class from each origin drives."""
        parts = []
        for k, (origin, user_class) in enumerate(self.network.names):
            load = np.zeros(self.network.arcs)
            routes.add_up(self.network.trips, self._routes, k, k + 1, load)
            used = (load > 0).nonzero()[0]
            parts.append(OriginFlow(origin, user_class, used.astype(np.int32), load[used]))
        return tuple(parts)

    def _set(self, tolls: np.ndarray | None, blend: float) -> None:
        self._tolls[:] = 0 if tolls is None else (1 - blend) * tolls
        self._pricing = Pricing(float(blend), self._pricing.knee)
        self._reprice()

    def _reprice(self) -> None:
        curves.reprice(self.network.curves, self._pricing, *self.traffic)

    def _fullest(self) -> float:
        """The largest share of a queue's capacity in use."""
        if not len(self._queues):
            return 0.0
        return float((self.load / self.network.curves.capacity)[self._queues].max())

    def _move_knee(self) -> None:
        if self._pricing.knee > _LAST_KNEE:
            raise SolverError("the demand is too near the M/M/1 capacities for floating point.")
        self._pricing = self._pricing._replace(knee=1 - (1 - self._pricing.knee) / 4)
        self._reprice()

    def _balance(self, goal: float) -> float:
        """Move flow between the known routes. Returns the regret that the last pass met."""
        network, price = self.network, self.traffic.price
        for _ in range(PASSES):
            choices, members = forks.gather(network.trips, self._routes, price, self._tolls)
            moved, regret = balance(
                network.curves, self._pricing, choices, self.traffic, SHARE, goal
            )
            forks.hand_out(choices, members, moved, self._routes.flow, self.paying)
            if regret <= 2 * goal:
                break
        return regret

    def _survey(self, gap: float) -> bool:
        """Measure the gap, add the shortest routes, and say whether everybody is content."""
        network, count = self.network, len(self.network.names)
        account = np.empty((count, 2))
        given = network.graph, network.trips, self._routes, self.traffic.price, self._tolls
        slack = max(gap / 10, 2e-15)

        def part(span: tuple[int, int]) -> Found:
            return routes.survey(*given, span, slack, self._orders, empty_tree(network), account)

        parts = min(count, threads()) if network.size >= _THREADS_FROM else 1
        found = side_by_side(part, list(pairwise(count * i // parts for i in range(parts + 1))))
        self._learn(
            Found(*map(np.concatenate, zip(*found, strict=True))) if parts > 1 else found[0]
        )
        self.rounds += 1
        paid, excess = account.T
        self.paid, self.excess = float(paid.sum()), float(excess.sum())
        if not math.isfinite(self.paid) or not np.isfinite(self.traffic.price).all():
            raise SolverError(
                "travel times overflow floating point. Check the units of the demand."
            )
        self.gap = self.excess / self.paid if self.paid else 0.0
        gap = max(gap, 4e-15)
        # Neither a small commodity's regret nor lost time beside huge tolls may hide in the total.
        scale = min(self.paid, 50 * float(self.load @ self.traffic.price) + 1e-4 * self.paid)
        return self.excess <= gap * scale and bool((excess <= 5e3 * gap * paid).all())

    def _learn(self, found: Found) -> None:
        old, demand, added = self._routes, self.network.trips.demand, len(found.arcs)
        arcs = old.arcs
        if self._stored + added > len(arcs):
            known = int(old.first[-1])
            arcs = np.empty(2 * (int((old.end[:known] - old.begin[:known]).sum()) + added), INDEX)
            self._stored = routes.pack(old, arcs)
        arcs[self._stored : self._stored + added] = found.arcs
        self._routes = routes.empty_routes(len(demand), int(old.first[-1]) + len(found.pair), arcs)
        routes.merge(old, found, demand, self.patience, self._stored, self._routes)
        self._stored += added
