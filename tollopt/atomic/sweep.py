"""Algorithm 3 without its repeated work: raise the level L once, and mend the flow on the way.

At level L the loads that tolls can hold are those between

    lo_a(L) = min{n ≥ 0 : ℓ_a(n + 1) + α·θ_a ≥ L}   and   hi_a(L) = max{n : ℓ_a(n) ≤ L}.

Both only rise with L, and the cheapest flow between them changes by one player at a time.
"""

from collections import Counter
from collections.abc import Sequence
from heapq import heapify, heappop, heappush, heapreplace

from tollopt.atomic import lanes
from tollopt.atomic.game import Game, game_of
from tollopt.atomic.paper import optimal, unfinished
from tollopt.atomic.ticks import JAM, Ticks
from tollopt.game import Answer, Clock, Options, Problem
from tollopt.parallel.steps import Steps, record

_MULTITUDE = 10**6  # so many players that it pays to ask first whether the limits matter at all


def heap_sweep(problem: Problem, options: Options | None = None, *, steps: Steps = None) -> Answer:
    """Optimal limited tolls for one unweighted class on parallel arcs, with any latencies.

    >>> from tollopt.game import Arc, Demand
    >>> roads = [Arc("fast", "s", "t", "x"), Arc("slow", "s", "t", 5, max_toll=1)]
    >>> heap_sweep(Problem(roads, [Demand("s", "t", 5)], "atomic")).bound
    Fraction(19, 1)
    """
    game, clock = game_of(problem), (options or Options()).clock
    lanes.require_lanes(game, "The heap sweep")
    f, finished = sweep(game, game.limits(game.groups[0].sensitivity), clock, steps)
    return optimal(game, f) if finished else unfinished(game, f)


def sweep(
    game: Game, theta: Sequence[Ticks], clock: Clock, steps: Steps = None
) -> tuple[list[int], bool]:
    """The cheapest loads that fees of at most `theta` can hold, and whether time sufficed."""
    ell, marginal = game.time, game.marginal
    f = lanes.cheapest_equilibrium(game, [0] * len(ell))
    level, cost = lanes.top_latency(game, f), game.cost(f)
    if cost >= JAM:
        return f, True
    if game.players > _MULTITUDE:
        ideal = lanes.optimal_loads(game)
        top = lanes.top_latency(game, ideal)
        if all(ell[a][n + 1] + theta[a] >= top for a, n in enumerate(ideal)):
            return ideal, True
    lo = [lanes.least_load(game, a, fee, level) for a, fee in enumerate(theta)]
    record(steps, "start", level=game.real_time(level), flow=f, cost=game.real_cost(cost))

    openings = [(ell[a][n + 1], a) for a, n in enumerate(f)]  # where hi_a passes f_a
    floors = [(ell[a][n + 1] + theta[a], a) for a, n in enumerate(lo)]  # where lo_a rises
    donors = [(-marginal(a, n), a, n) for a, n in enumerate(f) if n]
    for heap in (openings, floors, donors):
        heapify(heap)  # type: ignore[misc]
    best, least, since_best = list(f), cost, Counter[int]()

    events = 0
    while openings:  # once they are spent, the cost can only rise
        if (events := events + 1) % 1000 == 0 and clock.expired:
            return best, False
        forced = floors[0][0] < openings[0][0]
        if forced:
            level, a = floors[0]
            lo[a] += 1
            heapreplace(floors, (ell[a][lo[a] + 1] + theta[a], a))
            if f[a] >= lo[a]:
                continue
        else:
            level, a = heappop(openings)
        # The donor is the arc above its lo whose last player has the largest marginal cost.
        while donors and not lo[donors[0][1]] < donors[0][2] == f[donors[0][1]]:
            heappop(donors)
        if not donors:
            break
        change = marginal(a, f[a] + 1) + donors[0][0]
        if change >= 0 and not forced:
            continue  # donors only get cheaper, so this arc will never be worth a player
        donor = heappop(donors)[1]
        f[a], f[donor], cost = f[a] + 1, f[donor] - 1, cost + change
        for b in (a, donor):
            if f[b] > lo[b]:
                heappush(donors, (-marginal(b, f[b]), b, f[b]))
        if not forced:
            heappush(openings, (ell[a][f[a] + 1], a))
        since_best[a] += 1
        since_best[donor] -= 1
        if cost < least:
            for b, players in since_best.items():
                best[b] += players
            least = cost
            since_best.clear()
        if steps is not None:
            old, new = game.ids((donor, a))
            state = {"level": game.real_time(level), "flow": f, "cost": game.real_cost(cost)}
            record(steps, "force" if forced else "save", old=old, new=new, **state)
    return best, True
