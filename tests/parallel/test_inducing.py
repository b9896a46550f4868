"""Algorithm 1, Theorems 3 and 5, and the canonical decomposition."""

import json
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.parallel.games import HALF, checked, curves, game, games, vectors
from tollopt import Arc, Demand, Problem, parallel
from tollopt.errors import InputError, NotApplicableError
from tollopt.game.loads import arc_flows


@st.composite
def split(draw, problem):
    """Any flows that meet each class's demand."""
    flows = {}
    for demand in problem.demands:
        parts = draw(vectors(problem, (0, 0, 1, 2)).filter(any))
        flows[demand.user_class] = [demand.amount * part / sum(parts) for part in parts]
    return flows


def totals(class_flows):
    return [sum(column) for column in zip(*class_flows.values(), strict=True)]


def least_by_longest_paths(problem, class_flows):
    """Raise tolls until nobody envies another arc. None if that never ends."""
    times = [arc.latency(x) for arc, x in zip(problem.arcs, totals(class_flows), strict=True)]
    tolls = [0] * len(times)
    for _ in range(len(times) + 1):
        before = list(tolls)
        for name, row in class_flows.items():
            for a in (a for a, x in enumerate(row) if x):
                for b, time in enumerate(times):
                    tolls[b] = max(tolls[b], tolls[a] + (times[a] - time) / problem.classes[name])
        if tolls == before:
            return tolls
    return None


@settings(max_examples=200)
@given(games(), st.data(), st.booleans())
def test_theorems_3_and_5_agree_with_longest_paths(problem, data, canonical):
    flows = data.draw(split(problem))
    if canonical:
        flows = parallel.canonical_decomposition(problem, totals(flows))
    least = least_by_longest_paths(problem, flows)
    assert (parallel.order_obstruction(problem, flows) is None) == (least is not None)
    found, answer = parallel.obstruction(problem, flows), parallel.induce(problem, [], flows)
    if least is None:
        assert not canonical
        assert problem.classes[found.more_sensitive] > problem.classes[found.less_sensitive]
        assert flows[found.more_sensitive][int(found.faster_arc)]
        assert flows[found.less_sensitive][int(found.slower_arc)]
        assert found.faster_latency < found.slower_latency
    else:
        assert parallel.least_tolls(problem, flows) == least
        over = [
            arc.id for arc, toll in zip(problem.arcs, least, strict=True) if toll > arc.max_toll
        ]
        assert (found is None) == (not over)
        if over:
            assert found.arc in over
            assert (found.toll, found.others) == (least[int(found.arc)], len(over) - 1)
    if found:
        assert (answer.tolls, answer.reason) == (None, str(found))
        assert json.loads(json.dumps(answer.details["obstruction"])) == found.as_data()
    else:
        assert list(checked(problem, answer).exact.flows.values()) == totals(flows)


@given(games(latencies=curves), st.data())
def test_a_rounded_equilibrium_is_inducible(problem, data):
    drawn = data.draw(vectors(problem))
    tolls = [min(toll, arc.max_toll) for toll, arc in zip(drawn, problem.arcs, strict=True)]
    answer = parallel.induce(problem, arc_flows(problem, parallel.equilibrium(problem, tolls)))
    assert all(least <= toll + 1e-8 for least, toll in zip(answer.tolls, tolls, strict=True))
    checked(problem, answer)


def test_algorithm_1_records_each_delta():
    problem = game([("x",), ("1 + x",), (4,)], (1, 1), (2, 2))
    steps = []
    assert parallel.induce(problem, [1, 1, 1], steps=steps).tolls == [Fraction(3, 2), 1, 0]
    assert [(s["arc"], s["sensitivity"], s["delta"]) for s in steps if s.action == "toll"] == [
        ("1", 2, 1),
        ("0", 2, HALF),
    ]


@pytest.mark.parametrize(
    ("flows", "by_class", "message"),
    [
        ([1], None, "one number for each of the 2 arcs"),
        ([2, -1], None, "0 or more"),
        ([float("nan"), 1], None, "0 or more"),
        ([1, 1], None, "add up to 2, and the demand is 1"),
        ([], {"vans": [1, 0]}, "no class 'vans' travels"),
        ([], {}, "class 'class 0' add up to 0"),
    ],
)
def test_flows_that_do_not_fit_are_refused(flows, by_class, message):
    with pytest.raises(InputError, match=message):
        parallel.induce(game([("x",), (1,)], (1, 1)), flows, by_class)


def test_shared_toll_levels_are_refused():
    arcs = [Arc(a, "s", "t", "x", group="both") for a in range(2)]
    with pytest.raises(NotApplicableError, match="share a toll level"):
        parallel.induce(Problem(arcs, [Demand("s", "t", 1)]), [1, 0])
