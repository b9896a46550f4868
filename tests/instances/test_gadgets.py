from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tollopt
from tollopt import instances

GADGETS = {
    "parallel": (instances.partition, instances.partition_answer, instances.partition_split),
    "weighted": (
        instances.weighted_partition,
        instances.weighted_partition_answer,
        instances.weighted_partition_split,
    ),
}
THRESHOLDS = {"parallel": lambda a: Fraction(337 * a, 2), "weighted": lambda a: Fraction(a * a, 2)}


def splits(weights):
    subsets = (s for n in range(len(weights)) for s in combinations(range(len(weights)), n))
    return any(2 * sum(weights[j] for j in s) == sum(weights) for s in subsets)


@pytest.mark.parametrize("kind", GADGETS)
@settings(max_examples=25)
@given(st.lists(st.integers(1, 10**12), min_size=1, max_size=5))
def test_a_split_gives_exact_tolls_and_comes_back(kind, half):
    build, there, back = GADGETS[kind]
    weights = [*half, sum(half)]
    answer = there(weights, range(len(half)))
    result = tollopt.solve(build(weights), tollopt.Method("split", lambda *_: answer))
    assert result.status == "optimal"
    assert result.exact.cost == THRESHOLDS[kind](sum(weights))
    assert back(weights, result) == instances.Split("yes", tuple(range(len(half))))


@pytest.mark.parametrize("kind", GADGETS)
@pytest.mark.parametrize("weights", [[3, 1, 1, 2, 2, 1], [2, 3, 5], [1, 1, 4], [2, 2, 3], [5]])
def test_an_optimal_answer_decides_partition(kind, weights):
    build, _, back = GADGETS[kind]
    found = back(weights, tollopt.solve(build(weights)))
    assert found.verdict == ("yes" if splits(weights) else "no")
    if found.verdict == "yes":
        assert 2 * sum(weights[j] for j in found.half) == sum(weights)


def test_the_toll_road_is_at_its_limit_and_the_limit_matters():
    problem = instances.partition([1, 2, 3])
    result = tollopt.solve(problem)
    assert result.tolls["toll road"] == pytest.approx(2.5)
    assert tollopt.solve(problem.with_limits({"toll road": 3})).cost < result.cost - 1


def test_a_bound_within_rounding_of_the_threshold_is_no_proof():
    weights = [1, 1, 4]
    result = tollopt.solve(instances.partition(weights))
    weak = replace(result, exact=None, bound=337 * 3 * (1 + 1e-9))
    assert instances.partition_split(weights, weak).verdict == "unknown"


def test_a_result_for_other_items_is_refused():
    result = tollopt.solve(instances.weighted_partition([1, 1]))
    with pytest.raises(tollopt.InputError, match="not for this gadget"):
        instances.weighted_partition_split([2, 2], result)


@pytest.mark.parametrize("weights", [[], [1, 0], [1, -2], [1.5], ["3"], 7, [True]])
def test_weights_must_be_positive_whole_numbers(weights):
    with pytest.raises(tollopt.InputError, match="weight"):
        instances.partition(weights)


def test_a_half_must_weigh_half():
    with pytest.raises(tollopt.InputError, match="weigh 1 of 6"):
        instances.partition_answer([1, 2, 3], [0])
