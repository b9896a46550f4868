from fractions import Fraction

import pytest

import tollopt


@pytest.mark.parametrize(
    ("name", "untolled", "best"),
    [("pigou", 1, 0.75), ("two-classes", 1, 0.8125), ("braess", 2, 1.5), ("five-players", 21, 19)],
)
def test_classroom_examples_have_their_textbook_costs(name, untolled, best):
    result = tollopt.solve(tollopt.example(name))
    assert result.status == "optimal"
    assert (result.untolled_cost, result.cost) == pytest.approx((untolled, best))


def test_the_fast_lane_has_three_classes_and_a_limit_that_binds():
    problem = tollopt.example("fast-lane")
    result = tollopt.solve(problem)
    assert len(problem.classes) == 3
    assert result.tolls["fast"] == pytest.approx(2)
    assert 0 < result.saving < 1
    # Only one arc is taxable, so a scan of its toll is an independent search.
    scan = [tollopt.equilibrium(problem, {"fast": Fraction(k, 20)}).cost for k in range(41)]
    assert result.cost == pytest.approx(min(scan))


def test_nine_nodes_have_the_costs_of_hearn_and_ramana():
    problem = tollopt.example("nine-node")
    assert tollopt.equilibrium(problem).cost == pytest.approx(2455.8699, abs=1e-3)
    best = tollopt.equilibrium(problem, system_optimum=True)
    assert best.cost == pytest.approx(2253.9179, abs=1e-3)


def test_every_listed_example_loads_under_its_name():
    assert [tollopt.example(name).name for name in tollopt.examples()] == list(tollopt.examples())
    assert tollopt.example(" Fast_Lane").name == "fast-lane"


def test_an_unknown_example_lists_the_known_ones():
    with pytest.raises(tollopt.InputError, match=r"'pigeon'.*pigou, two-classes"):
        tollopt.example("pigeon")
