"""The runs that a search is made of: the first one, and restarts from shaken tolls."""

import contextlib
from collections.abc import Iterator

import numpy as np

from tollopt.game import Clock
from tollopt.game.options import OutOfTimeError
from tollopt.search.booths import close_booths, open_booths
from tollopt.search.landscape import Landscape, Trial
from tollopt.search.rounding import onto_grid, step_on_grid
from tollopt.search.rules import Rules
from tollopt.search.walker import Walker

BLENDS = (0.7, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001)
_TIDIED = 200


def first_run(walker: Walker, rules: Rules) -> Iterator[None]:
    """Follow Φ_λ's minimum from where it is convex. Pauses wherever there may be a new best."""
    land = walker.land
    if rules.booths is None:
        # Not from 0: with several classes Φ has a kink there, and descent stops at once.
        levels, free = np.minimum(land.marginal, land.limits) / 2 * rules.usable, rules.usable
        for blend in BLENDS:
            cheapest, levels = walker.descend(levels, (blend,), free, 15 if blend > 0.2 else 40)
            walker.offer(rules.rounded(cheapest))
            yield
            if walker.clock.expired:
                return
    else:
        levels = np.zeros(len(land.limits))
        for _ in range(6):
            room = -rules.surplus(levels > 0)
            levels = open_booths(walker, rules, levels, 1 + min(room, rules.booths // 3), None)
            levels, _ = walker.descend(levels, (0.3, 0.1), levels > 0, steps=12)
            cheapest = levels = close_booths(walker, rules, levels)
            walker.offer(rules.rounded(levels))
            yield
    _finish(walker, rules, cheapest, BLENDS[3:] if rules.booths is not None else ())
    yield


def restart(
    land: Landscape, rules: Rules, best: Trial, seed: tuple[int, int], clock: Clock | float
) -> Trial:
    """Shake the best levels and descend again. Another machine is given seconds, not a clock."""
    walker = Walker(land, clock if isinstance(clock, Clock) else Clock(clock), best)
    rng = np.random.default_rng(seed)
    with contextlib.suppress(OutOfTimeError):
        shake = _shake_prices if rules.booths is None else _shake_places
        levels = shake(walker, rules, best.levels, rng)
        for blend in BLENDS[4:]:
            if walker.clock.expired:
                break
            # Going on from λ gains about λ of the attainable saving, so most restarts end here.
            if walker.cost(levels) > best.cost + blend * land.attainable:
                return best
            levels, _ = walker.descend(levels, (blend,), _free(rules, levels))
        _finish(walker, rules, levels, ())
    return walker.best


def polish(walker: Walker, rules: Rules) -> None:
    """Follow the best levels to a very small λ, where they settle on their kink."""
    for blend in (3e-4, 1e-4, 1e-5):
        # Below this λ, rounding in the two solves would drown their difference.
        if rules.step is None and blend * walker.land.attainable > 1e-7 * walker.best.cost:
            _finish(walker, rules, walker.best.levels, (blend,))


def tidy(walker: Walker) -> None:
    """Drop the tolls that do nothing but take money: all the tiny ones, then each in turn."""
    land = walker.land
    for share in (1e-2, 1e-5):
        tiny = (walker.best.levels > 0) & (walker.best.levels < share * land.unit)
        if tiny.any() and not walker.clock.expired:
            walker.offer(np.where(tiny, 0, walker.best.levels), simpler=True)
    for j in np.flatnonzero(walker.best.levels)[:_TIDIED]:
        without = np.where(np.arange(len(land.limits)) == j, 0, walker.best.levels)
        if walker.cost(without) < walker.best.cost + 1e-5 * land.attainable:
            walker.offer(without, simpler=True)


def _shake_prices(
    walker: Walker, rules: Rules, levels: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    land, count = walker.land, len(levels)
    reach = np.minimum(land.limits, 2 * np.maximum(land.marginal, levels) + land.unit / 2)
    draw = reach * np.clip(rng.uniform(-0.3, 1.3, count), 1e-3, 1)
    shaken = rng.random(count) < rng.choice([0.03, 0.1, 0.3, 1])
    shaken[rng.integers(count)] = True
    levels = np.where(shaken, draw, levels) * rules.usable
    blend = rng.choice([0.2, 0.06, 0.02])
    if rng.random() < 0.5:  # hold the shaken levels while the rest adapt, or they only roll back
        _, levels = walker.descend(levels, (blend,), rules.usable & ~shaken, steps=6)
    blends = [b for b in (0.2, 0.06, 0.02) if b <= blend]
    return walker.descend(levels, blends, rules.usable, steps=20)[0]


def _shake_places(
    walker: Walker, rules: Rules, levels: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    places = np.flatnonzero(levels > 0)
    count = int(rng.integers(1, 3 + len(places) // 4))
    levels = levels.copy()
    if rng.random() < 0.5:
        levels[rng.permutation(places)[:count]] = 0
    spare = max(0, -rules.surplus(levels > 0))
    levels = open_booths(walker, rules, levels, spare + count, rng)
    levels, _ = walker.descend(levels, (rng.choice([0.3, 0.1]), 0.05), levels > 0, steps=12)
    return close_booths(walker, rules, levels)


def _free(rules: Rules, levels: np.ndarray) -> np.ndarray:
    return rules.usable if rules.booths is None else levels > 0


def _finish(walker: Walker, rules: Rules, levels: np.ndarray, blends: tuple[float, ...]) -> None:
    levels, _ = walker.descend(levels, blends, _free(rules, levels))
    if rules.step is None:
        walker.offer(levels)
    else:
        step_on_grid(walker, rules, onto_grid(walker, rules, levels))
