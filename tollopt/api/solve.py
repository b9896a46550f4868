"""`solve`: choose a method, run it, and return its checked answer."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction
from typing import Any

from tollopt import methods
from tollopt.api.results import build_result, toll_vector
from tollopt.api.settings import interruptible, make_options, require_problem
from tollopt.errors import CheckError, NotApplicableError
from tollopt.game import Answer, Clock, Options, Problem, Progress, Result
from tollopt.game.loads import arc_flows, total_cost
from tollopt.game.permitted import require_permitted
from tollopt.methods import Method, equilibria
from tollopt.numbers import is_exact, quote, rational

_AFTERWARDS = 10  # seconds, at most, to search for an atomic game's reference costs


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
        candidates = _candidates(problem, method, options)
    with interruptible(clock):
        for chosen in candidates:
            answer = _run(chosen, problem, options)
            if answer.tolls is not None or answer.bound == math.inf:
                break
        seconds, interrupted = clock.elapsed, clock.interrupted
        with clock.paused("references"):
            answer = _complete(problem, answer, options, chosen)
            if method == "auto":
                answer = _without_idle_tolls(problem, answer, options)
    if interrupted:
        reason, details = f"Interrupted. {answer.reason}".strip(), {"interrupted": True}
        answer = replace(answer, reason=reason, details={**answer.details, **details})
    status = "feasible"
    if answer.tolls is None:
        status = "no_solution" if answer.bound == math.inf else "unknown"
    return build_result(
        problem,
        answer,
        status=status,
        method=chosen.name,
        clock=clock,
        seconds=seconds,
        target_gap=options.gap,
        booths=options.booths,
        step=options.step,
    )


def _candidates(problem: Problem, method: str | Method, options: Options) -> list[Method]:
    if method == "auto":
        if candidates := methods.for_auto(problem, options):
            return candidates
        raise NotApplicableError(
            "no method covers this problem. `explain` gives each one's reason."
        )
    named = methods.find(method)
    if refusal := named.refusal(problem, options):
        others = [m.name for m in methods.METHODS if not m.refusal(problem, options)]
        raise NotApplicableError(
            f"method {quote(named.name)} {refusal}. Use {', '.join(['auto', *others])}."
        )
    return [named]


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


def _complete(problem: Problem, answer: Answer, options: Options, method: Method) -> Answer:
    """Add what the method left out: the equilibrium, the reference costs, the simplest bound."""
    if answer.tolls is None:
        return answer
    later = _afterwards(problem, options)
    if not (answer.origin_flows or answer.routes):
        tolls = toll_vector(problem, answer)
        exact = [t if is_exact(t) else rational(t if t > 1e-100 else 0) for t in tolls]
        settled = equilibria.settle(problem, exact, later)
        if settled.tolls is None:
            reason = f"No pure equilibrium was found under the tolls of {quote(method.name)}."
            return Answer(reason=reason)
        answer = replace(answer, origin_flows=settled.origin_flows, routes=settled.routes)
    if None in (answer.untolled_cost, answer.system_optimum, answer.bound):
        known = equilibria.references(problem, later)
        bounds = [bound for bound in (answer.bound, known.bound) if bound is not None]
        answer = replace(
            answer,
            bound=max(bounds, default=None),
            untolled_cost=_either(answer.untolled_cost, known.untolled_cost),
            system_optimum=_either(answer.system_optimum, known.system_optimum),
        )
    return answer


def _without_idle_tolls(problem: Problem, answer: Answer, options: Options) -> Answer:
    """Tolls that save nothing would only take money, so prefer an equilibrium without them."""
    if answer.tolls is None or answer.untolled_cost is None or not any(answer.tolls):
        return answer
    cost = total_cost(problem, arc_flows(problem, answer))
    noise = 0 if is_exact(cost) else 1e-10 * cost
    if cost + noise < answer.untolled_cost:
        return answer
    zeros = [Fraction(0)] * len(problem.arcs)
    free = equilibria.settle(problem, zeros, _afterwards(problem, options))
    if free.tolls is None:
        return answer
    without = total_cost(problem, arc_flows(problem, free))
    if without > cost + noise or (is_exact(cost) and not is_exact(without)):
        return answer
    details = {k: v for k, v in answer.details.items() if not k.startswith("worst_equilibrium")}
    reason = f"{answer.reason} The best tolls save nothing, so none are charged.".strip()
    return replace(
        answer,
        tolls=zeros,
        origin_flows=free.origin_flows,
        routes=free.routes,
        reason=reason,
        details=details,
    )


def _afterwards(problem: Problem, options: Options) -> Options:
    """A non-atomic equilibrium must be finished, however late; an atomic search need not be."""
    limit = min(_AFTERWARDS, max(1, options.clock.remaining)) if problem.is_atomic else math.inf
    return replace(options, clock=Clock(limit))


def _either(given: Any, computed: Any) -> Any:
    return computed if given is None else given
