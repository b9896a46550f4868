import math
from collections import Counter
from itertools import product

import pytest

import tollopt
from tollopt import instances
from tollopt.instances.settings import LATENCIES, LIMITS, PLAYERS
from tollopt.instances.shrinking import shrink

NETWORKS = (instances.parallel_arcs, instances.grid, instances.series_parallel)


@pytest.mark.parametrize("family", instances.FAMILIES.values())
def test_the_seed_decides_the_problem(family):
    first, again, other = (family(6, seed=seed).fingerprint for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("family", NETWORKS)
def test_every_setting_gives_the_game_that_it_names(family):
    for players, limits, latency in product(PLAYERS, LIMITS, LATENCIES):
        if (players, latency) == ("nonatomic", "table"):
            continue
        game = family(4, classes=2, players=players, limits=limits, latency=latency)
        assert len(game.classes) == 2
        assert (game.is_atomic, game.is_weighted) == (players != "nonatomic", players == "weighted")
        assert game.is_affine == (latency == "affine")
        caps = {arc.max_toll for arc in game.arcs}
        if limits != "mixed":
            assert (max(caps) <= 2) if limits == "finite" else caps <= {0, math.inf}


def test_other_limits_keep_the_latencies():
    capped, free = (instances.grid(3, limits=limits).arcs for limits in ("finite", "none"))
    assert [arc.latency for arc in capped] == [arc.latency for arc in free]


def test_a_grid_has_its_arcs_and_origins():
    game = instances.grid(3, 4, origins=3, two_way=True)
    assert len(game.arcs) == 2 * (3 * 3 + 2 * 4)
    assert {c.origin for c in game.commodities} == {"r0c0", "r0c1", "r1c0"}


@pytest.mark.parametrize("seed", range(5))
def test_series_parallel_networks_reduce_to_one_arc(seed):
    game = instances.series_parallel(25, seed=seed)
    assert len(game.arcs) == 25
    ends = {(arc.tail, arc.head) for arc in game.arcs}
    for _ in game.nodes:
        for node in set(game.nodes) - {"s", "t"}:
            before, after = [u for u, v in ends if v == node], [v for u, v in ends if u == node]
            if len(before) == len(after) == 1:
                ends = {pair for pair in ends if node not in pair} | {(before[0], after[0])}
    assert ends == {("s", "t")}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"arcs": 0}, "1 or more"),
        ({"arcs": 10**12}, "at most"),
        ({"arcs": 3, "players": "cars"}, "nonatomic, atomic, weighted"),
        ({"arcs": 3, "latency": "table"}, "for atomic games"),
        ({"arcs": 3, "players": "atomic", "demand": 2.5}, "whole number"),
        ({"arcs": 3, "seed": -1}, "seed"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(tollopt.InputError, match=message):
        instances.parallel_arcs(**settings)


def test_random_games_cover_every_kind():
    games = [instances.random_game(seed) for seed in range(400)]
    kinds = Counter(
        (g.is_atomic + g.is_weighted, g.is_parallel, g.is_homogeneous, g.is_subnetwork)
        for g in games
    )
    assert len(kinds) == 3 * 2 * 2 * 2
    assert any(g.has_scheme for g in games)
    assert any(g.zones for g in games)
    assert {type(arc.latency) for g in games for arc in g.arcs} == {
        *(tollopt.Polynomial, tollopt.BPR, tollopt.MM1, tollopt.Table)
    }


def test_shrinking_keeps_the_fault_and_nothing_else():
    def shows_fault(game):
        return game.is_weighted and len(game.arcs) >= 2

    small = shrink(instances.parallel_arcs(6, classes=3, players="weighted"), shows_fault)
    assert [(str(arc.latency), arc.max_toll) for arc in small.arcs] == [("0", 0)] * 2
    assert [(d.amount, d.weight, d.sensitivity) for d in small.demands] == [(1, 2, 1)]
