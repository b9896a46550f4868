"""Atomic games by brute force, straight from the definitions, sharing nothing with the solvers."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tollopt.game import Route


class Reference:
    """A profile is a list of (demand number, path), with one entry for each player."""

    def __init__(self, problem):
        self.problem = problem
        self.paths = {
            d: self._paths(demand) for d, demand in enumerate(problem.demands) if demand.travels
        }

    def _paths(self, demand):
        graph = nx.MultiDiGraph()
        for a, arc in enumerate(self.problem.arcs):
            if arc.tail == demand.origin or arc.tail not in self.problem.zones:
                graph.add_edge(arc.tail, arc.head, key=a)
        found = nx.all_simple_edge_paths(graph, demand.origin, demand.destination)
        return [tuple(a for _, _, a in path) for path in found]

    def profiles(self):
        """All that the arcs can carry, cheapest first."""
        per_demand = [
            itertools.combinations_with_replacement(
                [(d, path) for path in paths], int(self.problem.demands[d].amount)
            )
            for d, paths in self.paths.items()
        ]
        profiles = (list(itertools.chain(*parts)) for parts in itertools.product(*per_demand))
        costed = sorted((self.cost(profile), profile) for profile in profiles)
        return [profile for cost, profile in costed if cost < math.inf]

    def loads(self, profile):
        loads = [Fraction(0)] * len(self.problem.arcs)
        for d, path in profile:
            for a in path:
                loads[a] += self.problem.demands[d].weight
        return loads

    def cost(self, profile):
        pairs = zip(self.problem.arcs, self.loads(profile), strict=True)
        return sum(x * arc.latency(x) for arc, x in pairs if x)

    def moves(self, profile):
        """Each possible change of path, with the money that the time saved is worth."""
        arcs, loads = self.problem.arcs, self.loads(profile)
        for d, old in set(profile):
            demand = self.problem.demands[d]
            before = sum(arcs[a].latency(loads[a]) for a in old)
            for new in self.paths[d]:
                after = sum(arcs[a].latency(loads[a] + demand.weight * (a not in old)) for a in new)
                if new != old and after < math.inf:
                    yield old, new, (before - after) / demand.sensitivity

    def is_equilibrium(self, profile, tolls):
        return all(
            sum(tolls[a] for a in new) - sum(tolls[a] for a in old) >= worth
            for old, new, worth in self.moves(profile)
        )

    def equilibrium_costs(self, tolls):
        return [self.cost(p) for p in self.profiles() if self.is_equilibrium(p, tolls)]

    def least_toll_sum(self, profile, booths=None, step=None):
        """By HiGHS, or None if no permitted tolls hold the profile."""
        arcs, moves = self.problem.arcs, list(self.moves(profile))
        if all(worth <= 1e-12 for _, _, worth in moves):
            return 0
        if any(
            w > 1e-9 + sum(arcs[a].max_toll for a in set(new) - set(old)) for old, new, w in moves
        ):
            return None
        names = list(dict.fromkeys(arc.group or a for a, arc in enumerate(arcs)))
        charge = np.zeros((len(arcs), len(names)))
        for a, arc in enumerate(arcs):
            charge[a, names.index(arc.group or a)] = arc.factor * (step or 1)
        rows = [charge[list(new)].sum(0) - charge[list(old)].sum(0) for old, new, _ in moves]
        constraints = [
            LinearConstraint(np.array(rows), lb=[float(worth) for _, _, worth in moves]),
            LinearConstraint(charge, ub=[float(arc.max_toll) for arc in arcs]),
        ]
        sums = []
        for chosen in self._booth_choices(charge, booths):
            top = Bounds(0, [1e4 if on else 0 for on in chosen])
            found = milp(charge.sum(0), integrality=bool(step), bounds=top, constraints=constraints)
            sums += [found.fun] if found.success else []
        return min(sums, default=None)

    @staticmethod
    def _booth_choices(charge, booths):
        if booths is None:
            return [[True] * charge.shape[1]]
        choices = itertools.product((False, True), repeat=charge.shape[1])
        return [on for on in choices if np.count_nonzero(charge @ np.array(on)) <= booths]

    def optimum(self, **restrictions):
        """The least cost under any permitted tolls, or None if they never give an equilibrium."""
        held = (p for p in self.profiles() if self.least_toll_sum(p, **restrictions) is not None)
        return next(map(self.cost, held), None)


def routes_of(profile):
    return [Route(d, path, players) for (d, path), players in Counter(profile).items()]


def profile_of(answer):
    return [(route.demand, route.arcs) for route in answer.routes for _ in range(route.players)]
