"""Tolls for given routes, and for given loads."""

import json
import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.atomic.games import HALF, lanes, networks, with_scheme
from tests.atomic.reference import Reference, profile_of, routes_of
from tollopt import atomic
from tollopt.errors import InputError
from tollopt.game import Answer, Arc, Clock, Demand, Options, Problem, Route
from tollopt.game.loads import arc_flows, class_flows
from tollopt.instances import parallel_arcs

WEIGHTED_LANES = lanes(classes=3, players=2, weights=(1, 1, 2, 3))


def good_profile(reference, data):
    """Most profiles are hopeless, so draw among the cheaper ones."""
    return data.draw(st.sampled_from(reference.profiles()[:15]))


def assert_least(problem, data, **restrictions):
    reference = Reference(problem)
    profile = good_profile(reference, data)
    answer = atomic.least_tolls(problem, routes_of(profile), Options(**restrictions))
    least = reference.least_toll_sum(profile, **restrictions)
    if least is None:
        assert answer.tolls is None
        assert answer.bound == math.inf
        assert json.dumps(answer.details["obstruction"])
    else:
        assert all(type(toll) is Fraction for toll in answer.tolls)
        assert reference.is_equilibrium(profile, answer.tolls)
        assert sum(answer.tolls) == pytest.approx(least)


@settings(max_examples=80)
@given(WEIGHTED_LANES, st.data())
def test_longest_paths_match_a_linear_program(problem, data):
    assert_least(problem, data)


@settings(max_examples=80)
@given(networks() | with_scheme(networks(limits="none")), st.data())
def test_the_exact_program_matches_highs(problem, data):
    assert_least(problem, data)


@given(
    networks(limits="none") | with_scheme(networks(limits="none")) | networks(),
    st.sampled_from(
        [{"booths": 1}, {"booths": 2}, {"step": HALF}, {"step": 2 * HALF, "booths": 1}]
    ),
    st.data(),
)
def test_booths_and_steps_match_highs(problem, restrictions, data):
    assert_least(problem, data, **restrictions)


@given(WEIGHTED_LANES | lanes(classes=3, players=2) | networks(), st.booleans(), st.data())
def test_loads_are_inducible_if_any_of_their_assignments_is(problem, by_class, data):
    reference = Reference(problem)

    def shape(profile):
        split = class_flows(problem, Answer(routes=routes_of(profile)))
        return reference.loads(profile), split if by_class else None

    target = shape(good_profile(reference, data))
    answer = atomic.induce(problem, *target)
    alike = [profile for profile in reference.profiles() if shape(profile) == target]
    if any(reference.least_toll_sum(profile) is not None for profile in alike):
        assert shape(profile_of(answer)) == target
        assert reference.is_equilibrium(profile_of(answer), answer.tolls)
    else:
        assert (answer.tolls, answer.bound) == (None, math.inf)


def two_classes(limit="inf"):
    arcs = [Arc("fast", "s", "t", 1, limit), Arc("slow", "s", "t", 5)]
    return Problem(arcs, [Demand("s", "t", 1, 1, "rich"), Demand("s", "t", 1, 2, "poor")], "atomic")


IN_ORDER = [Route(0, (0,)), Route(1, (1,))]


def test_classes_out_of_order_are_named():
    answer = atomic.least_tolls(two_classes(), [Route(0, (1,)), Route(1, (0,))])
    found = answer.details["obstruction"]
    assert found["kind"] == "cycle"
    assert {(m["class"], *m["from"]) for m in found["moves"]} == {
        ("rich", "slow"),
        ("poor", "fast"),
    }


def test_a_limit_in_the_way_is_named_with_the_toll_needed():
    steps = []
    assert atomic.least_tolls(two_classes(2), IN_ORDER, steps=steps).tolls == [2, 0]
    assert [(step["arc"], step["toll"]) for step in steps] == [("fast", 2)]
    assert (
        "'fast' needs a toll of 2 and its limit is 1"
        in atomic.least_tolls(two_classes(1), IN_ORDER).reason
    )


def test_limits_in_the_way_are_named_on_a_network():
    arcs = [Arc("a", "s", "v", 1, 1), Arc("b", "v", "t", 1, 0), Arc("c", "s", "t", 5, 7)]
    answer = atomic.least_tolls(Problem(arcs, [Demand("s", "t", 1)], "atomic"), [Route(0, (2,))])
    assert answer.details["obstruction"]["max_tolls"] == {"a": "1", "b": "0"}


def test_a_crowd_of_classes_is_decided_without_trying_its_splits():
    problem = parallel_arcs(40, players="atomic", classes=3, demand=600)
    ideal = arc_flows(problem, atomic.system_optimum(problem))
    assert atomic.induce(problem, ideal).bound == math.inf
    assert any(atomic.induce(problem.with_limits({}, default="inf"), ideal).tolls)


def test_flows_that_circle_are_refused():
    arcs = [
        Arc("a", "s", "t", 1),
        Arc("b", "t", "v", 1),
        Arc("c", "v", "w", 1),
        Arc("d", "w", "t", 1),
    ]
    with pytest.raises(InputError, match="without cycles"):
        atomic.induce(Problem(arcs, [Demand("s", "t", 1)], "atomic"), [1, 1, 1, 1])


@pytest.mark.parametrize("step", [None, HALF])
def test_running_out_of_time_is_no_proof(step):
    answer = atomic.least_tolls(two_classes(), IN_ORDER, Options(step=step, clock=Clock(0)))
    assert (answer.tolls, answer.bound) == (None, None)


@pytest.mark.parametrize(
    "routes",
    [
        IN_ORDER[:1],
        [*IN_ORDER, Route(0, (0,))],
        [Route(0, (0, 1)), Route(1, (1,))],
        [Route(5, (0,))],
        [Route(0, (9,))],
    ],
)
def test_routes_that_do_not_fit_are_refused(routes):
    with pytest.raises(InputError, match="demand"):
        atomic.least_tolls(two_classes(), routes)


@pytest.mark.parametrize(
    ("flows", "by_class", "message"),
    [
        ([0.5, 1.5], None, "whole players"),
        ([1, 2], None, "miss the demand"),
        ([2], None, "one for each arc"),
        ([1, 1], {"rich": [1, 1]}, "no routes"),
        ([1, 1], {"rich": [1, 0]}, "do not add up"),
        ([1, 1], {"who": [1, 1]}, "no class"),
    ],
)
def test_flows_that_players_cannot_make_are_refused(flows, by_class, message):
    with pytest.raises(InputError, match=message):
        atomic.induce(two_classes(), flows, by_class)
