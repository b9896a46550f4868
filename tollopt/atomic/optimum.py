"""The system optimum of an atomic game."""

from dataclasses import dataclass
from random import Random

from tollopt.atomic import flow, lanes
from tollopt.atomic.census import LARGEST, census_of
from tollopt.atomic.game import Assignment, Game, game_of, no_room
from tollopt.atomic.relaxation import priced_floor
from tollopt.atomic.responses import Traffic
from tollopt.atomic.ticks import JAM, Ticks
from tollopt.game import Answer, Clock, Options, Problem

_RESTARTS = 2_000  # shared between the players: large games gain little from restarts


@dataclass(frozen=True)
class Optimum:
    """The cheapest assignment found, if any, and a proven floor under all."""

    assignment: Assignment | None
    floor: Ticks


def system_optimum(problem: Problem, options: Options | None = None) -> Answer:
    """Routes of least total latency, with a proven floor under that cost in `bound`.

    The bound meets the cost for unweighted players from one origin, and in small games. The rest
    is NP-hard, and the routes are the best found.
    """
    game = game_of(problem)
    best = optimum(problem, options or Options())
    if best.floor >= JAM:
        return no_room()
    bound = game.real_cost(best.floor)
    if best.assignment is None:
        return Answer(bound=bound, reason="The search ended before it had routed every player.")
    proven = game.cost_of(best.assignment) <= best.floor
    reason = "" if proven else "These routes are the best found, and are not proven the cheapest."
    return Answer(game.no_tolls, routes=game.routes(best.assignment), bound=bound, reason=reason)


def optimum(problem: Problem, options: Options) -> Optimum:
    game, clock = game_of(problem), options.clock
    loads = None
    if game.roads.is_parallel:
        loads = lanes.optimal_loads(game)
    elif flow.has_one_origin(game):
        loads = flow.cheapest_flow(game, game.marginal, clock)
    floor = 0 if loads is None else game.cost(loads)
    if floor >= JAM:
        return Optimum(None, JAM)
    if loads is not None and game.is_unweighted:
        split = lanes.deal if game.roads.is_parallel else flow.decompose
        return Optimum(split(game, loads), floor)
    census = census_of(problem)
    if census.effort <= LARGEST / 3 and census.take(half_of(clock)):
        floor, cheapest = next(census.vectors(), (JAM, None))
        found = None if cheapest is None else next(census.assignments(cheapest, clock), None)
        return Optimum(found, floor)
    start = lanes.deal(game, loads) if loads and game.roads.is_parallel else None
    stage = half_of(clock) if loads is None else clock
    found = _descend(game, start, floor, stage, Random(options.seed))
    if loads is None and found is not None:
        floor = priced_floor(game, game.loads(found), clock)
    return Optimum(found, floor)


def half_of(clock: Clock) -> Clock:
    return clock.within(clock.remaining / 2)


def _descend(
    game: Game, start: Assignment | None, floor: Ticks, clock: Clock, random: Random
) -> Assignment | None:
    """The best of some runs in which players move whenever that lowers the total cost."""
    best: Assignment | None = None
    least: Ticks = JAM
    for attempt in range(1 + min(30, _RESTARTS // game.players)):
        traffic = Traffic(game, None, None if attempt else start)
        traffic.settle(clock, random if attempt else None)
        if all(traffic.paths) and (cost := game.cost(traffic.loads)) < least:
            best, least = traffic.assignment, cost
        if least <= floor or clock.expired:
            break
    return best
