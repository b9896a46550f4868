import pytest

import tollopt
from tollopt import InputError, cordon

NINE = tollopt.example("nine-node")


def members(problem, group="cordon"):
    return {(arc.tail, arc.head) for arc in problem.arcs if arc.group == group}


@pytest.mark.parametrize(
    ("direction", "expected"),
    [
        ("in", {("5", "9"), ("6", "9")}),
        ("out", {("9", "7"), ("9", "8")}),
        ("both", {("5", "9"), ("6", "9"), ("9", "7"), ("9", "8")}),
    ],
)
def test_a_cordon_charges_the_crossings_and_nothing_else(direction, expected):
    ring = cordon(NINE, [9], max_toll="5/2", direction=direction)
    assert members(ring) == expected
    assert [(level.name, level.limit) for level in ring.levels] == [("cordon", 2.5)]


def test_a_second_ring_keeps_the_first():
    both = cordon(cordon(NINE, [9], max_toll=1), [3], max_toll=2, name="centre")
    assert {level.name: level.limit for level in both.levels} == {"cordon": 1, "centre": 2}


def test_other_limits_can_stay():
    assert len(cordon(NINE, [9], keep_limits=True).levels) == len(NINE.arcs) - 1


def test_the_best_cordon_toll_beats_a_grid_and_its_limit_binds():
    ring = cordon(NINE, [5], max_toll=0.5)
    result = tollopt.solve(ring, time_limit=20)
    crossings = [arc.id for arc in ring.arcs if arc.group]
    grid = [tollopt.equilibrium(ring, dict.fromkeys(crossings, k / 10)).cost for k in range(6)]
    assert result.cost <= min(grid) + 1e-6 < grid[0]
    assert {arc: toll for arc, toll in result.tolls.items() if toll} == dict.fromkeys(
        crossings, 0.5
    )


@pytest.mark.parametrize(
    ("nodes", "settings", "words"),
    [
        ([99], {}, "no node '99'"),
        ("78", {}, "list of nodes"),
        ([], {}, "no arc crosses"),
        (range(1, 10), {}, "no arc crosses"),
        ([9], {"direction": "round"}, "direction"),
        ([9], {"max_toll": -1}, "negative"),
    ],
)
def test_bad_cordons_are_refused(nodes, settings, words):
    with pytest.raises(InputError, match=words):
        cordon(NINE, nodes, **settings)


def test_rings_may_share_neither_a_name_nor_an_arc():
    first = cordon(NINE, [9])
    with pytest.raises(InputError, match="another name"):
        cordon(first, [3])
    with pytest.raises(InputError, match="one toll level"):
        cordon(first, [9, 7], name="outer")
