"""Every kind of corruption must be caught, in exact, floating-point and atomic answers."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import tollopt
from tollopt import Answer, Arc, Demand, Problem, check
from tollopt.api.results import build_result
from tollopt.game import Clock, OriginFlow, Route

HALF, TINY = Fraction(1, 2), Fraction(1, 10**30)


@pytest.fixture(scope="module", params=["two-classes", "five-players", "trucks", "nine-node"])
def solved(request):
    problem = tollopt.example(request.param)
    result = tollopt.solve(problem)
    assert any(result.tolls.values())
    return problem, result


def failures(problem, result):
    verdict = check(problem, result)
    assert not verdict.ok
    return " ".join(verdict.failures)


def unchecked(problem, tolls, **parts):
    """A result whose figures are true to its flows, so that only the flows or tolls are wrong."""
    topics = ("flows", "limits", "equilibrium", "figures")
    fields = {name: parts.pop(name) for name in ("booths", "step") if name in parts}
    answer = Answer(tolls, **parts)
    return build_result(
        problem, answer, status="feasible", method="test", clock=Clock(), excused=topics, **fields
    )


def pigou(fast, slow, toll=0, limit="inf", **fields):
    arcs = [Arc("fast", "s", "t", "x", limit), Arc("slow", "s", "t", 1)]
    problem = Problem(arcs, [Demand("s", "t", 1)])
    flows = [OriginFlow("s", "all", (0, 1), (fast, slow))]
    return problem, unchecked(problem, [toll, 0], origin_flows=flows, **fields)


def test_sound_answers_pass(solved):
    problem, result = solved
    verdict = check(problem, result)
    assert verdict.ok
    assert verdict.cost == pytest.approx(result.cost)
    assert verdict.exact == (result.exact is not None)


@pytest.mark.parametrize("field", ["cost", "revenue", "bound", "saving", "system_optimum"])
def test_a_misstated_figure_is_caught(solved, field):
    problem, result = solved
    assert failures(problem, replace(result, **{field: getattr(result, field) * 1.5 + 0.01}))


@pytest.mark.parametrize("field", ["flow", "latency", "toll"])
@pytest.mark.parametrize("change", [0.01, -100.0, float("nan"), float("inf")])
def test_a_changed_arc_is_caught(solved, field, change):
    problem, result = solved
    arcs = list(result.arcs)
    busiest = max(range(len(arcs)), key=lambda a: arcs[a].toll * arcs[a].flow)
    arcs[busiest] = replace(arcs[busiest], **{field: getattr(arcs[busiest], field) + change})
    assert failures(problem, replace(result, arcs=tuple(arcs)))


def test_missing_flows_and_arcs_are_caught(solved):
    problem, result = solved
    assert failures(problem, replace(result, origin_flows=(), routes=()))
    fewer = replace(result, origin_flows=result.origin_flows[1:], routes=result.routes[1:])
    assert failures(problem, fewer)
    assert "order" in failures(problem, replace(result, arcs=result.arcs[::-1]))


def test_optimal_needs_a_bound_that_meets_the_cost(solved):
    problem, result = solved
    weak = replace(result, status="optimal", bound=None, gap=None, saving_bound=None, exact=None)
    assert "no bound meets the cost" in failures(problem, weak)


def test_a_result_for_another_problem_is_refused(solved):
    problem, result = solved
    with pytest.raises(tollopt.InputError, match="another problem"):
        check(problem.with_limits({}, "1/7"), result)


def test_exact_answers_have_no_tolerance():
    assert check(*pigou(HALF, HALF, HALF)).ok
    assert "no equilibrium" in failures(*pigou(HALF + TINY, HALF - TINY, HALF))
    assert "misses its demand" in failures(*pigou(HALF, HALF - TINY, HALF))
    assert "above its limit" in failures(*pigou(HALF, HALF, HALF, limit=HALF - TINY))


def test_float_answers_have_a_small_one():
    assert check(*pigou(0.5 + 1e-12, 0.5 - 1e-12, 0.5)).ok
    assert "no equilibrium" in failures(*pigou(0.5 + 1e-6, 0.5 - 1e-6, 0.5))
    assert "misses its demand" in failures(*pigou(0.5, 0.5 - 1e-6, 0.5))
    assert "above its limit" in failures(*pigou(0.5, 0.5, 0.5, limit=0.4999999))


@pytest.mark.parametrize("number", [Fraction, float])
def test_negative_flow_is_caught(number):
    assert "has the flow" in failures(*pigou(number(2), number(-1)))


def test_booths_and_steps_are_checked():
    assert check(*pigou(HALF, HALF, HALF, booths=1, step=Fraction(1, 4))).ok
    assert "booths" in failures(*pigou(HALF, HALF, HALF, booths=0))
    assert "multiple" in failures(*pigou(HALF, HALF, HALF, step=Fraction(1, 3)))


def test_a_scheme_is_checked():
    arcs = [Arc(1, "s", "m", "x", group="g"), Arc(2, "m", "t", "x", group="g", factor=3)]
    problem, flows = Problem(arcs, [Demand("s", "t", 1)]), [OriginFlow("s", "all", (0, 1), (1, 1))]
    assert check(problem, unchecked(problem, [2, 6], origin_flows=flows)).ok
    for tolls in ([2, 2], [2, 0]):
        assert "different levels" in failures(
            problem, unchecked(problem, tolls, origin_flows=flows)
        )


@pytest.mark.parametrize("number", [Fraction, float])
def test_classes_on_the_wrong_roads_are_caught_though_the_totals_are_right(number):
    arcs = [Arc("fast", "s", "t", "x"), Arc("slow", "s", "t", 2)]
    problem = Problem(arcs, [Demand("s", "t", 1, HALF, "rich"), Demand("s", "t", 1, 2, "poor")])

    def result(rich, poor):
        flows = [
            OriginFlow("s", c, (a,), (number(1),)) for c, a in (("rich", rich), ("poor", poor))
        ]
        return unchecked(problem, [1, 0], origin_flows=flows)

    assert check(problem, result(0, 1)).ok
    assert "no equilibrium" in failures(problem, result(1, 0))


@pytest.mark.parametrize("kind", ["exact", "float", "atomic"])
def test_zones_are_neither_crossed_nor_counted_as_shortcuts(kind):
    arcs = [Arc(1, "s", "z", 1), Arc(2, "z", "t", 1), Arc(3, "s", "t", 5)]
    players = "atomic" if kind == "atomic" else "nonatomic"
    problem = Problem(arcs, [Demand("s", "t", 1)], players, zones=["z"])

    def along(*route):
        if kind == "atomic":
            return unchecked(problem, [0] * 3, routes=[Route(0, route)])
        flows = np.ones(len(route)) if kind == "float" else (1,) * len(route)
        return unchecked(problem, [0] * 3, origin_flows=[OriginFlow("s", "all", route, flows)])

    assert check(problem, along(2)).ok
    assert "zone" in failures(problem, along(0, 1))


def test_a_small_group_s_grievance_does_not_drown_in_the_total():
    arcs = [Arc(1, "a", "b", 1), Arc(2, "c", "d", 1), Arc(3, "c", "d", 2)]
    problem = Problem(arcs, [Demand("a", "b", 10**10), Demand("c", "d", 1)])
    flows = [OriginFlow("a", "all", (0,), (1e10,)), OriginFlow("c", "all", (2,), (1.0,))]
    assert "from 'c'" in failures(problem, unchecked(problem, [0.0] * 3, origin_flows=flows))


def test_an_atomic_mover_adds_its_weight_only_to_arcs_that_are_new_to_it():
    # Counting the player twice on the shared arc would hide the gain from taking arc 3.
    arcs = [Arc(1, "s", "m", "10*x"), Arc(2, "m", "t", 2), Arc(3, "m", "t", 1)]
    problem = Problem(arcs, [Demand("s", "t", 1)], "atomic")
    assert check(problem, unchecked(problem, [0] * 3, routes=[Route(0, (0, 2))])).ok
    stays = unchecked(problem, [0] * 3, routes=[Route(0, (0, 1))])
    assert "no equilibrium" in failures(problem, stays)
    assert "ends at" in failures(problem, unchecked(problem, [0] * 3, routes=[Route(0, (0,))]))
    assert "jumps" in failures(problem, unchecked(problem, [0] * 3, routes=[Route(0, (2,))]))
