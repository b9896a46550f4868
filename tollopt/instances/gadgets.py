"""Two reductions from PARTITION, each with the way there and the way back.

PARTITION asks whether items of whole weights w_1..w_n, with sum A, split into equal halves.
Items are numbered from 0, as in a list. The proofs are in models/partition_gadget.md.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from tollopt.errors import InputError
from tollopt.game import Answer, Arc, Demand, OriginFlow, Polynomial, Problem, Result, Route
from tollopt.instances.settings import seeded, whole

# A bound in floating point must clear the threshold by this share before it counts as "no".
_MARGIN = 1e-7


@dataclass(frozen=True)
class Split:
    """What a result says of the items. With the verdict "yes", `half` lists one half of them."""

    verdict: Literal["yes", "no", "unknown"]
    half: tuple[int, ...] = ()


def partition(weights: Iterable[int]) -> Problem:
    """Parallel arcs and two classes, whose optimal cost is 337A/2 exactly if the items split.

    >>> partition([3, 1, 1, 2, 2, 1])
    <Problem: 8 arcs (7 taxable), 2 nodes, 2 classes, nonatomic demand 170>
    """
    items = _items(weights)
    total = sum(items)
    arcs = [Arc("toll road", "s", "t", Polynomial([0, Fraction(1, total)]), max_toll="5/2")]
    for j, w in enumerate(items):
        arcs.append(Arc(f"item {j}", "s", "t", Polynomial([8, Fraction(1, w)])))
    arcs.append(Arc("bypass", "s", "t", 12, max_toll=0))
    demands = [Demand("s", "t", Fraction(17 * total, 2), i, f"class {i}") for i in (1, 2)]
    return Problem(arcs, demands, name=f"partition-{len(items)}")


def partition_answer(weights: Iterable[int], half: Iterable[int]) -> Answer:
    """The way there: from one `half` of a split, exact optimal tolls and their equilibrium.

    >>> [str(toll) for toll in partition_answer([1, 2, 3], half=[2]).tolls]
    ['5/2', '1', '1', '3/2', '0']
    """
    items = _items(weights)
    chosen, total = _half(items, half), sum(items)
    item_tolls = [Fraction(3, 2) if j in chosen else Fraction(1) for j in range(len(items))]
    # Class 1 holds the toll road at latency 8 and its items at 9; class 2 holds the rest at 10.
    first = {0: 8 * total} | {1 + j: items[j] for j in sorted(chosen)}
    second = {1 + j: 2 * w for j, w in enumerate(items) if j not in chosen}
    return Answer(
        tolls=[Fraction(5, 2), *item_tolls, Fraction(0)],
        origin_flows=[
            _flow("class 1", first),
            _flow("class 2", {**second, 1 + len(items): Fraction(15 * total, 2)}),
        ],
        bound=Fraction(337 * total, 2),
        reason="The items split into equal halves.",
    )


def partition_split(weights: Iterable[int], result: Result) -> Split:
    """The way back: the items that are faster than the rest are one half of a split.

    Near misses cost hardly more than a split. So "yes" is confirmed in integers, and "no" needs
    a bound above 337A/2.
    """
    items = _items(weights)
    _same_problem(partition(items), result)
    half = [j for j, arc in enumerate(result.arcs[1:-1]) if arc.latency < 9.5]
    return _verdict(items, half, result, Fraction(337 * sum(items), 2))


def weighted_partition(weights: Iterable[int]) -> Problem:
    """Two arcs with ℓ = x and one player an item: the optimum is A²/2 exactly if they split."""
    items = _items(weights)
    arcs = [Arc("left", "s", "t", "x"), Arc("right", "s", "t", "x")]
    players = [Demand("s", "t", 1, weight=w) for w in items]
    return Problem(arcs, players, "atomic", name=f"weighted-partition-{len(items)}")


def weighted_partition_answer(weights: Iterable[int], half: Iterable[int]) -> Answer:
    """The way there: equal loads are an equilibrium without any toll."""
    items = _items(weights)
    chosen = _half(items, half)
    return Answer(
        tolls=[Fraction(0), Fraction(0)],
        routes=[Route(j, (0 if j in chosen else 1,)) for j in range(len(items))],
        bound=Fraction(sum(items) ** 2, 2),
        reason="The items split into equal halves.",
    )


def weighted_partition_split(weights: Iterable[int], result: Result) -> Split:
    """The way back: the players on the left arc are one half of a split."""
    items = _items(weights)
    _same_problem(weighted_partition(items), result)
    half = sorted(r.demand for r in result.routes if r.players and tuple(r.arcs) == (0,))
    return _verdict(items, half, result, Fraction(sum(items) ** 2, 2))


def random_partition(items: int, *, seed: int = 0, largest: int = 20) -> Problem:
    """The gadget for random weights up to `largest`."""
    return partition(_random_weights(items, seed, largest))


def random_weighted_partition(items: int, *, seed: int = 0, largest: int = 20) -> Problem:
    """The weighted gadget for random weights up to `largest`."""
    return weighted_partition(_random_weights(items, seed, largest))


def _random_weights(items: int, seed: int, largest: int) -> list[int]:
    random, top = seeded(seed), whole(largest, "the largest weight", most=None)
    return [random.randint(1, top) for _ in range(whole(items, "the number of items"))]


def _items(weights: Iterable[int]) -> list[int]:
    listed = weights if isinstance(weights, Iterable) else ()
    items = [whole(w, "an item's weight", most=None) for w in listed]
    if not items:
        raise InputError("the gadget has no items. List their weights, such as 3, 1 and 2.")
    return items


def _half(items: Sequence[int], half: Iterable[int]) -> set[int]:
    chosen = {whole(j, "an item's number", 0, len(items) - 1) for j in half}
    weight = sum(items[j] for j in chosen)
    if 2 * weight != sum(items):
        raise InputError(
            f"the chosen items weigh {weight} of {sum(items)}, which is not half. "
            "Give the positions, from 0, of the items in one half."
        )
    return chosen


def _flow(user_class: str, by_arc: Mapping[int, Fraction | int]) -> OriginFlow:
    return OriginFlow("s", user_class, tuple(by_arc), tuple(map(Fraction, by_arc.values())))


def _same_problem(problem: Problem, result: Result) -> None:
    if result.problem_hash != problem.fingerprint:
        raise InputError("the result is not for this gadget. Give the weights that made it.")


def _verdict(items: Sequence[int], half: Sequence[int], result: Result, least: Fraction) -> Split:
    if 2 * sum(items[j] for j in half) == sum(items):
        return Split("yes", tuple(half))
    if result.exact and result.exact.bound is not None:
        return Split("no" if result.exact.bound > least else "unknown")
    proven = result.bound is not None and result.bound > least * (1 + _MARGIN)
    return Split("no" if proven else "unknown")
