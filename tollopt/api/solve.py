"""`solve`: choose a method, run it, and return its checked answer."""

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from itertools import chain
from typing import Any

from tollopt import methods
from tollopt.api.completion import completed, noting_interruption, without_tolls
from tollopt.api.results import build_result, toll_vector
from tollopt.api.settings import interruptible, make_options, require_problem
from tollopt.errors import CheckError, NotApplicableError
from tollopt.game import Answer, Options, Problem, Progress, Result
from tollopt.game.permitted import require_permitted
from tollopt.methods import Method
from tollopt.numbers import quote


def solve(
    problem: Problem,
    method: str | Method = "auto",
    *,
    time_limit: float | None = 60,
    gap: float = 1e-6,
    seed: int = 0,
    solver: str = "highs",
    booths: int | None = None,
    step: object = None,
    start: Mapping[Any, object] | None = None,
    progress: Callable[[Progress], None] | None = None,
    executor: Executor | None = None,
) -> Result:
    """Find the permitted tolls whose equilibrium has the least total travel time.

    `method` is a name from `explain`, a `Method` of your own, or "auto" for the strongest that
    applies. The answer is "optimal" when a proven bound is within `gap` of its cost. At the
    `time_limit`, in seconds, or at Ctrl-C, the best answer so far is returned.

    At most `booths` arcs are tolled, and every toll level is a multiple of `step`. A search begins
    from the tolls in `start` too, tells `progress` of each gain, and hands its restarts to
    `executor`. Every answer has passed `check`; one that fails raises CheckError.

    >>> import tollopt
    >>> roads = [tollopt.Arc("fast", "s", "t", "x", "1/4"), tollopt.Arc("slow", "s", "t", 1, 0)]
    >>> result = solve(tollopt.Problem(roads, [tollopt.Demand("s", "t", 1)]))
    >>> result.status, result.cost, result.tolls["fast"]
    ('optimal', 0.8125, 0.25)
    """
    require_problem(problem)
    options = make_options(
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        solver=solver,
        booths=booths,
        step=step,
        progress=progress,
    )
    clock = options.clock
    with clock.paused():
        begin = None if start is None else require_permitted(problem, start, "starting toll")
        options = replace(options, start=begin, executor=executor)
        first, others = _candidates(problem, method, options)
    with interruptible(clock):
        for chosen in chain([first], others):
            answer = _run(chosen, problem, options)
            if answer.tolls is not None or answer.bound == math.inf:
                break
        seconds, answer = clock.elapsed, noting_interruption(answer, clock)
        with clock.paused("references"):
            answer = completed(problem, answer, options, chosen.name)
        result = _checked(problem, answer, options, chosen.name, seconds)
        saves_nothing = result.untolled_cost is not None and (result.saving or 0) <= 1e-9
        idle = method == "auto" and saves_nothing and any(result.tolls.values())
        if idle and (free := without_tolls(problem, answer, options)):
            return _checked(problem, free, options, chosen.name, seconds)
        return result


def _checked(
    problem: Problem, answer: Answer, options: Options, method: str, seconds: float
) -> Result:
    status = "feasible"
    if answer.tolls is None:
        status = "no_solution" if answer.bound == math.inf else "unknown"
    return build_result(
        problem,
        answer,
        status=status,
        method=method,
        clock=options.clock,
        seconds=seconds,
        target_gap=options.gap,
        booths=options.booths,
        step=options.step,
    )


def _candidates(
    problem: Problem, method: str | Method, options: Options
) -> tuple[Method, Iterable[Method]]:
    """The method to start with, and those to fall back on."""
    if method == "auto":
        candidates = methods.for_auto(problem, options)
        if first := next(candidates, None):
            return first, candidates
        raise NotApplicableError(
            "no method covers this problem. `explain` gives each one's reason."
        )
    named = methods.find(method)
    if refusal := named.refusal(problem, options):
        others = [m.name for m in methods.METHODS if not m.refusal(problem, options)]
        raise NotApplicableError(
            f"method {quote(named.name)} {refusal}. Use {', '.join(['auto', *others])}."
        )
    return named, ()


def _run(method: Method, problem: Problem, options: Options) -> Answer:
    given = method.run(problem, options)
    answer = given if isinstance(given, Answer) else Answer(given)
    if answer.tolls is None:
        return answer
    try:
        tolls = toll_vector(problem, answer)
        if not all(0 <= toll < math.inf for toll in tolls):
            raise ValueError("a toll is negative or not finite")
    except (TypeError, ValueError) as error:
        raise CheckError(
            f"method {quote(method.name)} gave tolls that do not fit the problem "
            f"({str(error).rstrip('.')}). It must return tolls by arc id, or an Answer."
        ) from error
    return replace(answer, tolls=tolls)
