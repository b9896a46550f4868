"""Branch and bound on the levels, in floats and in Fractions."""

import itertools
import subprocess
import sys
from fractions import Fraction

import pytest
from hypothesis import given, settings

import tollopt
from tests.parallel.games import HALF, QUARTER, SUBNETWORK, checked, cost_of, curves, game, games
from tollopt import parallel
from tollopt.errors import NotApplicableError
from tollopt.game import Clock, Options, Polynomial
from tollopt.instances import gadgets, parallel_arcs
from tollopt.parallel import bounding, lemke

FINITE = (QUARTER, 0, HALF, 1, 2)
PATIENT = 600  # seconds, so that no machine is too slow


def best_on_grid(problem, points):
    grids = [{min(toll, arc.max_toll) for toll in points} for arc in problem.arcs]
    settled = (parallel.equilibrium(problem, tolls) for tolls in itertools.product(*grids))
    return min(cost_of(problem, answer) for answer in settled)


def test_the_two_class_example_is_exact_and_loads_no_solver():
    script = """
import sys, tollopt
from tollopt import Arc, Demand, Problem
arcs = [Arc("fast", "s", "t", "x", "1/4"), Arc("slow", "s", "t", 1, 0)]
result = tollopt.solve(Problem(arcs, [Demand("s", "t", "1/2", a) for a in ("1/2", 1)]))
print(result.status, result.exact.cost, result.exact.bound, result.exact.tolls["fast"])
print({"numba", "pyomo", "numpy"} & set(sys.modules))
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ran.stdout == "optimal 13/16 13/16 1/4\nset()\n"


@settings(max_examples=50)
@given(games(limits=FINITE, most=4))
def test_floats_and_fractions_find_the_same_optimum(problem):
    optimum = checked(problem, parallel.band_search(problem)).exact.cost
    exact = tollopt.solve(problem, "class-bound", time_limit=PATIENT).exact
    assert exact.cost == exact.bound == optimum


@pytest.mark.parametrize("seed", range(4))
def test_the_float_bound_brackets_the_exact_optimum(seed, monkeypatch):
    problem = parallel_arcs(4, classes=2 + seed % 2, seed=seed)
    optimum = parallel.band_search(problem).bound
    monkeypatch.setattr(bounding, "_EXACT_ARCS", 0)
    result = tollopt.solve(problem, "class-bound", time_limit=PATIENT)
    assert result.status == "optimal"
    assert result.bound <= optimum * (1 + 1e-13) <= result.cost * (1 + 2e-13)


@pytest.mark.parametrize(
    ("roads", "demands"),
    [
        (
            [("1.2 + 4.8*x", "0.5"), ("7.25 + 8.05*x", "1.4"), ("2.75 + 0.8*x",)],
            ("2.65", "5.5", "1.4"),
        ),
        (
            [("5.2 + 0.15*x", "3.35"), ("6.65 + 0.05*x",), ("0.55 + 1.8*x", "1.3")],
            ("5.2", "0.65", 2),
        ),
    ],
)
def test_far_apart_sensitivities_and_flat_arcs_close_in_floats(roads, demands, monkeypatch):
    problem = game(roads, *zip(demands, ("0.1", "0.5", 8), strict=True))
    optimum = parallel.band_search(problem).bound
    monkeypatch.setattr(bounding, "_EXACT_ARCS", 0)
    answer = parallel.class_bound(problem, Options(clock=Clock(PATIENT)))
    assert optimum * (1 - 1e-6) <= answer.bound <= optimum * (1 + 1e-13)
    assert answer.details["boxes"] < 3000


@settings(max_examples=15)
@given(games(limits=FINITE, most=3))
def test_no_tolls_on_a_grid_beat_the_band_search(problem):
    assert parallel.band_search(problem).bound <= best_on_grid(problem, (0, QUARTER, HALF, 1, 2))


@settings(max_examples=40)
@given(games(alike=True, most=6))
def test_the_level_search_brackets_the_sweep(problem):
    result = tollopt.solve(problem, "level-search", time_limit=PATIENT)
    assert result.status == "optimal"
    assert result.bound <= parallel.sweep(problem).bound * (1 + 1e-12)


@settings(max_examples=15)
@given(games(latencies=curves, most=3))
def test_no_tolls_on_a_grid_beat_the_bound_on_curved_arcs(problem):
    result = tollopt.solve(problem, "class-bound", time_limit=PATIENT)
    assert result.status == "optimal"
    assert result.bound <= best_on_grid(problem, (0, HALF, 2)) * (1 + 1e-12)


@settings(max_examples=15)
@given(games(latencies=curves, limits=SUBNETWORK, most=4))
def test_on_a_subnetwork_one_level_does_as_well_as_several(problem):
    one, several = (
        tollopt.solve(problem, m, time_limit=PATIENT) for m in ("level-search", "class-bound")
    )
    assert one.status == several.status == "optimal"
    assert one.cost == pytest.approx(several.cost, rel=2e-6)


@pytest.mark.parametrize("power", [2, 4])
def test_the_level_search_meets_a_closed_form(power):
    # The limit binds, so the fast arc fills until its latency is 3/4.
    result = tollopt.solve(game([(Polynomial([0] * power + [1]), QUARTER), (1, 0)], (1, 1)))
    assert (result.method, result.status) == ("level-search", "optimal")
    assert result.tolls["0"] == pytest.approx(0.25)
    assert result.cost == pytest.approx(1 - 0.75 ** (1 / power) / 4)


def test_fifty_arcs_and_three_classes_are_proven():
    problem = parallel_arcs(50, classes=3)
    result = tollopt.solve(problem, time_limit=PATIENT)
    assert (result.method, result.status) == ("class-bound", "optimal")
    assert result.details["boxes"] < 3000
    assert any(arc.toll == pytest.approx(arc.max_toll) for arc in result.arcs if arc.toll)
    assert result.system_optimum * 1.001 < result.bound <= result.cost < result.untolled_cost


@pytest.mark.parametrize("seed", range(2))
def test_the_class_bound_agrees_with_the_mip(seed):
    problem = parallel_arcs(6, classes=2, seed=seed)
    ours, mip = (tollopt.solve(problem, m, time_limit=PATIENT) for m in ("class-bound", "kkt"))
    assert ours.status == mip.status == "optimal"
    assert ours.cost == pytest.approx(mip.cost, rel=2e-6)


@pytest.mark.parametrize(
    ("weights", "verdict"), [([3, 1, 1, 2, 2, 1], "yes"), ([1, 2, 4], "no"), (range(3, 15), "yes")]
)
def test_the_partition_gadget(weights, verdict):
    result = tollopt.solve(gadgets.partition(weights), time_limit=PATIENT, gap=1e-8)
    assert (result.method, result.status) == ("class-bound", "optimal")
    assert gadgets.partition_split(weights, result).verdict == verdict


def test_a_stopped_search_returns_its_start_with_a_valid_bound():
    problem = parallel_arcs(20, classes=3)
    best = parallel.class_bound(problem)
    stopped = checked(
        problem, parallel.class_bound(problem, Options(start=best.tolls, clock=Clock(0)))
    )
    assert stopped.status == "feasible"
    assert "stopped" in stopped.reason
    assert stopped.cost == pytest.approx(cost_of(problem, best))
    assert stopped.bound < best.bound


def test_steps_show_the_boxes_and_the_gains():
    steps = []
    answer = parallel.level_search(parallel_arcs(8, latency="bpr"), steps=steps)
    assert {step.action for step in steps} == {"box", "better tolls"}
    last = [step for step in steps if step.action == "better tolls"][-1]
    assert last["cost"] == pytest.approx(answer.bound, rel=1e-6)


def test_what_cannot_be_honoured_is_refused():
    problem = parallel_arcs(4, classes=2)
    with pytest.raises(NotApplicableError, match="booths"):
        parallel.class_bound(problem, Options(booths=1))
    with pytest.raises(NotApplicableError, match="one sensitivity"):
        parallel.level_search(problem)
    with pytest.raises(NotApplicableError, match="few sensitivities"):
        tollopt.solve(parallel_arcs(4, classes=30), "class-bound")


def test_lemke_solves_a_degenerate_program_and_knows_an_empty_one():
    one, zero = Fraction(1), Fraction(0)
    at_least_two = ({0: one, 1: one}, 2 * one)
    assert lemke.minimise([one, zero], [zero, one], [at_least_two] * 3) == [HALF, 3 * HALF]
    assert (
        lemke.minimise([one, zero], [zero, one], [at_least_two, ({0: -one, 1: -one}, -one)]) is None
    )
