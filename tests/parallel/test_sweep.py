"""The sweep, its plain version, and Theorem 6."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings

import tollopt
from tests.parallel.games import HALF, QUARTER, SUBNETWORK, checked, cost_of, game, games
from tollopt import parallel
from tollopt.errors import NotApplicableError
from tollopt.game import Polynomial
from tollopt.game.loads import arc_flows
from tollopt.instances import parallel_arcs


@settings(max_examples=200)
@given(games(alike=True, most=8))
def test_the_sweep_matches_its_plain_version(problem):
    answer = parallel.sweep(problem)
    exact = checked(problem, answer).exact
    assert exact.cost == exact.bound == cost_of(problem, parallel.plain_sweep(problem))
    assert answer.tolls == parallel.induce(problem, arc_flows(problem, answer)).tolls
    assert exact.system_optimum == cost_of(problem, parallel.system_optimum(problem))
    untolled = parallel.equilibrium(problem, [0] * len(problem.arcs))
    assert exact.untolled_cost == cost_of(problem, untolled)


@settings(max_examples=100)
@given(games(alike=True))
def test_the_sweep_matches_the_exact_quadratic_programs(problem):
    assert parallel.sweep(problem).bound == parallel.band_search(problem).bound


@settings(max_examples=30)
@given(games(alike=True, most=3))
def test_no_tolls_on_a_grid_beat_the_sweep(problem):
    best = parallel.sweep(problem).bound
    grids = [{min(toll, arc.max_toll) for toll in (0, QUARTER, HALF, 1, 2)} for arc in problem.arcs]
    for tolls in itertools.product(*grids):
        assert cost_of(problem, parallel.equilibrium(problem, tolls)) >= best


@given(games(limits=SUBNETWORK, most=4))
def test_theorem_6_matches_the_exact_quadratic_programs(problem):
    result = tollopt.solve(problem, "subnetwork")
    assert result.exact.cost == result.exact.bound == parallel.band_search(problem).bound


def test_the_sweep_passes_a_local_optimum():
    problem, steps = game([("x", 1), ("2 + x",), ("3 + x",)], (3, 1)), []
    answer = parallel.sweep(problem, steps)
    costs = [step["cost"] for step in steps if step.action == "prefix"]
    assert costs == [None, 7, Fraction(167, 24)]
    assert answer.tolls == [1, QUARTER, 0]


def test_limits_bind_on_a_large_game():
    problem = parallel_arcs(500)
    result = tollopt.solve(problem)
    assert (result.method, result.status, result.gap) == ("sweep", "optimal", 0)
    assert any(0 < arc.max_toll == result.exact.tolls[arc.id] for arc in problem.arcs)
    assert result.exact.system_optimum < result.exact.cost < result.exact.untolled_cost


def test_long_decimals_give_the_same_optimum_in_floats():
    short = parallel_arcs(400)
    noise = np.random.default_rng(0).integers(1, 10**6, 400).tolist()
    roads = [
        (Polynomial([a.latency.affine[1], a.latency.affine[0] + Fraction(n, 10**20)]), a.max_toll)
        for a, n in zip(short.arcs, noise, strict=True)
    ]
    result = tollopt.solve(game(roads, (short.total_demand, 1)))
    assert (result.status, result.exact) == ("optimal", None)
    assert "floating point" in result.reason
    assert result.cost == pytest.approx(parallel.sweep(short).bound, rel=1e-12)
    limits = [(latency, "inf" if a % 2 else 0) for a, (latency, _) in enumerate(roads)]
    assert tollopt.solve(game(limits, (300, 1), (300, 2)), "subnetwork").status == "optimal"


def test_each_algorithm_names_what_it_needs():
    with pytest.raises(NotApplicableError, match="one sensitivity"):
        parallel.sweep(game([("x",), (1,)], (1, 1), (1, 2)))
    with pytest.raises(NotApplicableError, match="arc '0' has x\\^2"):
        parallel.sweep(game([("x^2",), (1,)], (1, 1)))
    with pytest.raises(NotApplicableError, match="limits of 0 or infinity"):
        parallel.tax_subnetwork(game([("x", 1), (1,)], (1, 1)))
