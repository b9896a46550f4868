"""Small atomic games, drawn from so few values that ties are the rule."""

import math
from dataclasses import replace
from fractions import Fraction

from hypothesis import strategies as st

from tollopt.game import BPR, MM1, Arc, Demand, Polynomial, Problem, Table
from tollopt.instances import random_game

HALF = Fraction(1, 2)
LIMITS = (0, 0, HALF, 1, 2, 3, math.inf, math.inf)
SLOPES = st.sampled_from((0, HALF, 1, 1, 2, 3))
INTERCEPTS = st.sampled_from((0, 1, 2, 3, 4, 5, 6, 9))


def latencies(load):
    def table(start, rises):
        return Table(start + sum(sorted(rises)[:n]) for n in range(1, load + 1))

    return st.one_of(
        st.builds(Polynomial, st.tuples(INTERCEPTS, SLOPES)),
        st.builds(Polynomial, st.tuples(INTERCEPTS, SLOPES, SLOPES)),
        st.builds(table, INTERCEPTS, st.lists(SLOPES, min_size=load, max_size=load)),
        st.builds(BPR, INTERCEPTS, st.integers(1, 3), st.just(HALF)),
        st.builds(MM1, st.integers(1, load + 2), st.integers(1, 6), INTERCEPTS),
    )


@st.composite
def lanes(draw, *, arcs=4, players=6, classes=1, limits=LIMITS, weights=(1,)):
    """Parallel arcs. The last carries any load, so that the players always fit."""
    demands = [
        Demand(
            "s",
            "t",
            draw(st.integers(1, players)),
            draw(st.sampled_from((1, 1, HALF, 2, 3))),
            f"class {i}",
            draw(st.sampled_from(weights)),
        )
        for i in range(draw(st.integers(min(2, classes), classes)))
    ]
    load = int(sum(d.amount * d.weight for d in demands))
    curves = draw(st.lists(latencies(load), min_size=1, max_size=arcs - 1))
    curves.append(Polynomial([draw(INTERCEPTS), draw(SLOPES)]))
    roads = [Arc(a, "s", "t", ell, draw(st.sampled_from(limits))) for a, ell in enumerate(curves)]
    return Problem(roads, demands, "atomic")


def networks(players=("atomic", "weighted"), **settings):
    return st.builds(
        lambda seed, kind: random_game(seed, players=kind, **settings),
        st.integers(0, 10**6),
        st.sampled_from(players),
    )


@st.composite
def with_scheme(draw, problems):
    problem = draw(problems)
    groups, factors = st.sampled_from((None, "g", "g", "h")), st.sampled_from((1, 1, 2, HALF, 0))
    arcs = [replace(arc, group=draw(groups), factor=draw(factors)) for arc in problem.arcs]
    return problem.replace(arcs=arcs)


def restless(max_toll=0):
    """Goemans, Mirrokni and Vetta's two weighted players, who have no pure equilibrium."""
    roads = [
        ("s", "w", "x + 33"),
        ("s", "v", "3*x^2"),
        ("s", "t", "47*x"),
        ("v", "w", "6*x^2"),
        ("w", "t", "13*x"),
        ("v", "t", "x^2 + 44"),
    ]
    arcs = [Arc(tail + head, tail, head, latency, max_toll) for tail, head, latency in roads]
    return Problem(arcs, [Demand("s", "t", 1), Demand("s", "t", 1, weight=2)], "atomic")
