"""Least tolls for an assignment on parallel arcs, as longest paths.

A player of sensitivity α and weight w stays on arc a exactly when, for every arc b,

    τ_b ≥ τ_a + (ℓ_a(f_a) − ℓ_b(f_b + w)) / α.
"""

from collections import defaultdict
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

from tollopt.atomic import obstruction
from tollopt.atomic.game import Assignment, Game
from tollopt.atomic.obstruction import Move
from tollopt.game import Answer, Clock
from tollopt.parallel.steps import Steps, record


def longest_paths(game: Game, assignment: Assignment, clock: Clock, steps: Steps = None) -> Answer:
    """Raise each toll only as far as some player forces it, as Bellman and Ford would."""
    f, ell, tau = game.loads(assignment), game.time, game.no_tolls
    used = defaultdict(list)
    for g, (a,) in sorted(assignment, reverse=True):  # tolls build up from the most sensitive
        used[g].append(a)
    forced_by: dict[int, Move] = {}
    raised = True
    while raised:
        raised = False
        for g, arcs in used.items():
            if clock.expired:
                return Answer(reason="Time ran out before the tolls were decided.")
            group = game.groups[g]
            alpha = group.sensitivity * game.rate
            paid, a = max((ell[a][f[a]] + alpha * tau[a], a) for a in arcs)
            for b, time in enumerate(ell):
                lacking = paid - time[f[b] + group.weight]
                if lacking > 0 and lacking / alpha > tau[b]:
                    tau[b], forced_by[b], raised = lacking / alpha, Move(group, (a,), (b,)), True
                    record(
                        steps, "raise", arc=game.arcs[b].id, toll=tau[b], from_arc=game.arcs[a].id
                    )
        try:
            TopologicalSorter({b: move.old for b, move in forced_by.items()}).prepare()
        except CycleError as error:
            return obstruction.cycle(game, [forced_by[b] for b in error.args[1][1:]])
    return _within_limits(game, tau, forced_by)


def _within_limits(game: Game, tau: list[Fraction], forced_by: dict[int, Move]) -> Answer:
    for a, arc in enumerate(game.arcs):
        if tau[a] > arc.max_toll:
            chain = [forced_by[a]]
            while chain[-1].old[0] in forced_by:
                chain.append(forced_by[chain[-1].old[0]])
            return obstruction.limit(game, a, tau[a], chain)
    return Answer(tau)
