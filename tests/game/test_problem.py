import math
import pickle
from fractions import Fraction

import pytest

import tollopt
from tollopt import BPR, MM1, Arc, Demand, InputError, Polynomial, Problem, Table

ROAD, TRIP = Arc("a", "s", "t", "x"), Demand("s", "t", 1)


def test_numbers_are_read_from_their_text():
    arc = Arc("a", "s", "t", "8 + x/3 + 0.1*x^2", max_toll=0.1)
    assert arc.latency == Polynomial([8, Fraction(1, 3), Fraction(1, 10)])
    assert arc.max_toll == Fraction(1, 10)
    assert ROAD.max_toll == math.inf
    assert Demand("s", "t", "17/2", value_of_time=4).sensitivity == Fraction(1, 4)


@pytest.mark.parametrize(
    ("latency", "load", "time"),
    [(BPR(2, 10), 20, Fraction(34, 5)), (MM1(3, 2, 1), 1, 2), (Table([1, 2, 4]), 3, 4)],
)
def test_latencies_are_exact_on_rational_loads(latency, load, time):
    assert latency(Fraction(load)) == time


@pytest.mark.parametrize("latency", [Polynomial([1, 2, 3]), BPR(2, 10, 1, 2.5), MM1(3, 2, 1)])
def test_derivatives_match_differences(latency):
    slope = (latency(1.000001) - latency(0.999999)) / 2e-6
    assert latency.derivative(1.0) == pytest.approx(slope)
    assert latency.marginal(1.0) == pytest.approx(latency(1.0) + slope)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Arc("bad", "s", "t", "1 - x"), "'bad'.*negative"),
        (lambda: Arc("bad", "s", "t", "__import__('os')"), "'bad'"),
        (lambda: Arc("bad", "s", "t", "x", max_toll=-1), "'bad'.*negative"),
        (lambda: Arc("bad", "s", "t", float("nan")), "'bad'"),
        (lambda: Table([2, 1]), "falls at load 2"),
        (lambda: Table([0, 10, 10]), "not convex at load 3"),
        (lambda: Demand("s", "t", 1, sensitivity=0), "'s' to 't'.*sensitivity"),
        (lambda: Demand("s", "t", 1, 1, value_of_time=1), "Keep one"),
        (lambda: Problem([ROAD, ROAD], [TRIP]), "id 'a'"),
        (lambda: Problem([ROAD], [Demand("t", "s", 1)]), "'t' to 's'"),
        (lambda: Problem([ROAD], [Demand("s", "u", 1)]), "node 'u'"),
        (lambda: Problem([ROAD], [Demand("s", "t", 1.5)], "atomic"), "whole number"),
        (lambda: Problem([ROAD], [Demand("s", "t", 1, weight=2)]), "atomic"),
        (lambda: Problem([Arc("a", "s", "t", Table([1]))], [TRIP]), "'a'"),
        (lambda: Problem([Arc("q", "s", "t", MM1(1))], [TRIP]), "capacity.*'q'"),
        (lambda: Problem([Arc("q", "s", "m", MM1(1)), Arc(2, "m", "t", 1)], [TRIP]), "'q'"),
        (lambda: Problem([Arc(1, "s", "z", 1), Arc(2, "z", "t", 1)], [TRIP], zones=["z"]), "zone"),
    ],
)
def test_what_is_wrong_is_named(build, words):
    with pytest.raises(InputError, match=words):
        build()


def test_a_group_s_level_is_held_by_its_tightest_arc():
    arcs = [Arc(1, "s", "t", 1, 6, group="g", factor=2), Arc(2, "s", "t", 1, 5, group="g")]
    problem = Problem([*arcs, Arc(3, "s", "t", 1, 0), Arc(4, "s", "t", 1, 7)], [TRIP])
    assert [(v.name, v.arcs, v.limit) for v in problem.levels] == [("g", (0, 1), 3), ("4", (3,), 7)]
    assert problem.has_scheme


def test_the_fingerprint_follows_what_decides_the_answer():
    problem = Problem([ROAD], [TRIP])
    assert problem.replace(name="other").fingerprint == problem.fingerprint
    assert problem.with_limits({"a": 1}).fingerprint != problem.fingerprint


def test_problems_and_results_are_immutable_and_can_be_pickled():
    problem = tollopt.example("two-classes")
    result = tollopt.solve(problem)
    with pytest.raises(AttributeError):
        problem.arcs = ()
    with pytest.raises(TypeError):
        result.tolls["fast"] = 0
    again, same = pickle.loads(pickle.dumps((problem, result)))
    assert again == problem
    assert tollopt.check(again, same).ok


def test_names_stay_text_in_a_notebook():
    problem = Problem([Arc("<b>", "s", "t", "x")], [TRIP])
    for shown in (problem, tollopt.solve(problem)):
        assert "&lt;b&gt;" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()
