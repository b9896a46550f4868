"""Small games on parallel arcs, drawn from so few values that ties are the rule."""

import math
from fractions import Fraction

from hypothesis import strategies as st

import tollopt
from tollopt import Arc, Demand, Problem
from tollopt.game import BPR, MM1, Polynomial
from tollopt.game.loads import arc_flows, total_cost

HALF, QUARTER = Fraction(1, 2), Fraction(1, 4)
LIMITS = (0, QUARTER, HALF, 1, 2, math.inf)
SUBNETWORK = (0, math.inf)
TOLLS = (0, 0, QUARTER, HALF, 1, 2, 3)

intercepts = st.sampled_from((0, 1, 2, 3, 4, 6))
lines = st.builds(
    lambda b, s: Polynomial([b, s]), intercepts, st.sampled_from((1, 0, HALF, 1, 2, 3))
)
curves = st.one_of(
    st.builds(lambda b, s: Polynomial([b, s, 0, HALF]), intercepts, st.integers(0, 2)),
    st.builds(
        lambda b, c, p: BPR(1 + b, c, HALF, p),
        *(intercepts, st.integers(1, 4), st.sampled_from((4, 2, "0.5", "1.5"))),
    ),
    st.builds(lambda b, c: MM1(16 + c, 20, b), intercepts, st.integers(0, 3)),
    lines,
)


@st.composite
def games(draw, *, latencies=lines, limits=LIMITS, alike=False, most=5):
    """With `alike`, the classes have their own names and one sensitivity."""
    roads = draw(st.lists(st.tuples(latencies, st.sampled_from(limits)), min_size=2, max_size=most))
    sensitivities = st.sampled_from((1, HALF, 2, 3))
    alphas = draw(st.lists(sensitivities, min_size=1 if alike else 2, max_size=3))
    amounts = st.sampled_from((2, HALF, 1, 3, 5))
    demands = [
        Demand("s", "t", draw(amounts), alphas[0] if alike else alpha, f"class {i}")
        for i, alpha in enumerate(alphas)
    ]
    return Problem([Arc(a, "s", "t", *road) for a, road in enumerate(roads)], demands)


def game(roads, *classes):
    """From (latency, limit) pairs and (amount, sensitivity) pairs."""
    return Problem(
        [Arc(a, "s", "t", *road) for a, road in enumerate(roads)],
        [
            Demand("s", "t", amount, alpha, f"class {i}")
            for i, (amount, alpha) in enumerate(classes)
        ],
    )


def vectors(problem, values=TOLLS):
    return st.tuples(*[st.sampled_from(values)] * len(problem.arcs))


def cost_of(problem, answer):
    return total_cost(problem, arc_flows(problem, answer))


def checked(problem, answer):
    """The Result of an answer. It has passed the checker, or this raises."""
    return tollopt.solve(problem, tollopt.Method("given", lambda *_: answer))
