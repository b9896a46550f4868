"""Lemma 7, Algorithms 2 and 3, the heap sweep and Theorem 10."""

import itertools
import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tollopt
from tests.atomic.games import lanes
from tests.atomic.reference import Reference, profile_of
from tollopt import atomic
from tollopt.atomic.lanes import spread
from tollopt.errors import InputError, NotApplicableError
from tollopt.game import BPR, MM1, Arc, Demand, Problem
from tollopt.instances import grid, parallel_arcs


def game(roads, players):
    arcs = [Arc(a, "s", "t", latency, limit) for a, (latency, limit) in enumerate(roads)]
    return Problem(arcs, [Demand("s", "t", players)], "atomic")


def assert_optimal(problem, answer):
    reference = Reference(problem)
    assert all(type(toll) is Fraction for toll in answer.tolls)
    assert all(0 <= t <= arc.max_toll for t, arc in zip(answer.tolls, problem.arcs, strict=True))
    assert reference.is_equilibrium(profile_of(answer), answer.tolls)
    assert answer.bound == reference.cost(profile_of(answer)) == reference.optimum()


@given(lanes())
def test_both_algorithms_match_enumeration(problem):
    assert_optimal(problem, atomic.algorithm_3(problem))
    assert_optimal(problem, atomic.heap_sweep(problem))


@settings(max_examples=150)
@given(lanes(arcs=8, players=30))
def test_the_sweep_matches_its_plain_version(problem):
    swept = tollopt.solve(problem)
    assert (swept.method, swept.status) == ("atomic-sweep", "optimal")
    assert swept.exact.cost == atomic.algorithm_3(problem).bound


@pytest.mark.parametrize("seed", range(6))
def test_the_sweep_matches_its_plain_version_where_limits_bind(seed):
    problem = parallel_arcs(12, players="atomic", demand=60, seed=seed)
    swept = tollopt.solve(problem, "atomic-sweep").exact
    assert swept.cost == tollopt.solve(problem, "algorithm-3").exact.cost
    assert swept.system_optimum < swept.cost < swept.untolled_cost


@given(lanes(classes=3, players=2, limits=(0, math.inf)))
def test_theorem_10_matches_enumeration(problem):
    assert_optimal(problem, atomic.tax_subnetwork(problem))


@given(lanes(arcs=8, classes=4, players=15, limits=(0, math.inf, math.inf)))
def test_theorem_10_passes_the_check_on_larger_games(problem):
    assert tollopt.solve(problem, "atomic-subnetwork").status == "optimal"


@given(lanes(), st.data())
def test_lemma_7_decides_as_a_linear_program_does(problem, data):
    reference = Reference(problem)
    profile = data.draw(st.sampled_from(reference.profiles()))
    answer, least = (
        atomic.lemma_7(problem, reference.loads(profile)),
        reference.least_toll_sum(profile),
    )
    if least is None:
        assert answer.tolls is None
        found = answer.details["obstruction"]
        assert Fraction(found["toll"]) > problem.arcs[int(found["arc"])].max_toll
    else:
        assert sum(answer.tolls) == pytest.approx(least)


@given(lanes(), st.integers(0, 12), st.data())
def test_algorithm_2_completes_at_least_cost(problem, level, data):
    reference = Reference(problem)
    some = data.draw(st.sampled_from(reference.profiles()))
    basis = reference.loads(some[: data.draw(st.integers(0, len(some)))])
    completions = [
        (reference.cost(profile), loads)
        for profile in reference.profiles()
        for loads in [reference.loads(profile)]
        if all(
            n == low or (n > low and arc.latency(n) <= level)
            for arc, low, n in zip(problem.arcs, basis, loads, strict=True)
        )
    ]
    f = atomic.algorithm_2(problem, basis, level)
    assert (completions[0][0], f) in completions if completions else f is None


@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 3)), min_size=1, max_size=5),
    st.integers(0, 200),
)
def test_batches_place_players_as_one_at_a_time_would(lines, players):
    def price(a, n):
        return lines[a][0] + lines[a][1] * n

    places = sorted(
        (price(a, n), a) for a, n in itertools.product(range(len(lines)), range(1, 201))
    )
    expected = [sum(b == a for _, b in places[:players]) for a in range(len(lines))]
    assert spread(price, [0] * len(lines), players) == expected


def test_at_a_tie_the_sweep_saves_before_it_forces():
    assert atomic.heap_sweep(game([("x", "inf"), (5, 1)], 5)).bound == 19
    assert atomic.heap_sweep(game([("x", 1), (4, 0)], 3)).bound == 8


def test_a_billion_players_need_no_sweep_if_the_limits_allow_the_optimum():
    result = tollopt.solve(game([("x", "inf"), (10**9, 0)], 10**9))
    assert (result.status, result.exact.cost) == ("optimal", 75 * 10**16)


def test_a_basis_may_leave_an_arc_empty():
    assert atomic.algorithm_3(game([("x", 0), (100, 0)], 3)).bound == 9


def test_theorem_10_prices_out_taxable_arcs_that_nobody_uses():
    arcs = [Arc("free", "s", "t", "x", 0), Arc("toll", "s", "t", 50)]
    problem = Problem(arcs, [Demand("s", "t", 2, 1), Demand("s", "t", 2, 3)], "atomic")
    assert_optimal(problem, atomic.tax_subnetwork(problem))


def test_steps_tell_the_story_in_fractions():
    problem = game([("x/3", 1), ("2 + x/3", 0)], 12)
    sweep, guesses, additions = [], [], []
    best = atomic.heap_sweep(problem, steps=sweep).bound
    atomic.algorithm_3(problem, steps=guesses)
    atomic.algorithm_2(problem, [8, 2], 4, steps=additions)
    assert [(step.action, step["flow"]) for step in sweep] == [("start", (9, 3)), ("save", (8, 4))]
    assert sweep[-1]["cost"] == best == Fraction(104, 3)
    assert len(guesses) == 24
    assert min(step["cost"] for step in guesses if step["flow"]) == best
    assert [step["marginal_cost"] for step in additions] == [Fraction(11, 3), Fraction(13, 3)]


def test_irrational_latencies_keep_their_ties():
    # Five players on the first arc take 1 + √5 = 1 + √20 / 2, which floats tell apart.
    first, second = BPR(1, 1, 1, "1/2"), BPR(1, "1/20", "1/2", "1/2")
    problem = game([(first, 0), (second, 0)], 5)
    result = tollopt.solve(problem)
    assert (result.status, result.exact) == ("optimal", None)
    assert result.cost == pytest.approx(5 + 4 * 2 + math.sqrt(5))
    assert result.details["worst_equilibrium_cost"] == pytest.approx(5 + 5 * math.sqrt(5))


@pytest.mark.parametrize(
    "method",
    [
        "atomic-sweep",
        "algorithm-3",
        "atomic-subnetwork",
        "cost-balancing",
        "enumeration",
        "atomic-search",
    ],
)
def test_players_who_do_not_fit_have_no_solution(method):
    result = tollopt.solve(game([(MM1("1.6"), "inf")] * 2, 3), method)
    assert result.status == "no_solution"
    assert "M/M/1" in result.reason


@pytest.mark.parametrize("method", ["atomic-sweep", "algorithm-3", "atomic-subnetwork"])
def test_a_sweep_that_is_cut_short_proves_nothing(method):
    problem = game([("x", 0), ("1000000 + x", "inf"), ("2*x", "inf"), ("500000 + x", 0)], 10**7)
    result = tollopt.solve(problem, method, time_limit=0)
    assert result.status == "feasible"
    assert result.bound == result.system_optimum < result.cost


@pytest.mark.parametrize(
    ("problem", "need"),
    [
        (grid(2, players="atomic"), "parallel arcs"),
        (parallel_arcs(3, players="weighted"), "unweighted"),
        (parallel_arcs(3, players="atomic", classes=2), "one sensitivity"),
        (parallel_arcs(3), "not atomic"),
    ],
)
def test_other_games_are_refused(problem, need):
    for algorithm in (atomic.heap_sweep, atomic.algorithm_3):
        with pytest.raises(NotApplicableError, match=need):
            algorithm(problem)


@pytest.mark.parametrize("players", [[1], [1, 1], [4, 4], [0.5, 2.5], [-1, 4]])
def test_lemma_7_refuses_loads_that_are_no_assignment(players):
    with pytest.raises(InputError):
        atomic.lemma_7(game([("x", 1), (2, 1)], 3), players)
