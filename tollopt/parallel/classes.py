"""The classes on parallel arcs: their demands, and how they share out a flow."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from tollopt.errors import NotApplicableError
from tollopt.game import OriginFlow, Problem
from tollopt.numbers import Number, quote

ZERO = Fraction(0)
_ROUNDING = 1e-12


def require_parallel(problem: Problem, what: str) -> None:
    if problem.is_atomic or not problem.is_parallel:
        raise NotApplicableError(
            f"{what} needs non-atomic players on parallel arcs. Use the functions of tollopt "
            "itself, which cover every game."
        )


def require_own_tolls(problem: Problem, what: str) -> None:
    """For the algorithms that choose each arc's toll freely within its limit."""
    require_parallel(problem, what)
    if problem.has_scheme:
        raise NotApplicableError(
            f"{what} cannot make arcs share a toll level. Use tollopt.solve or tollopt.induce."
        )


def class_demands(problem: Problem) -> dict[str, Fraction]:
    """Each class's demand, least sensitive first."""
    loads = {c.user_class: sum(c.sinks.values(), ZERO) for c in problem.commodities}
    return {name: loads[name] for name in problem.classes}


def ladder(problem: Problem) -> tuple[list[Fraction], list[Fraction]]:
    """The distinct sensitivities α_1 < … < α_k, and the demand R_j of those up to each α_j."""
    reached: dict[Fraction, Fraction] = {}
    total = ZERO
    for name, demand in class_demands(problem).items():
        total += demand
        reached[problem.classes[name]] = total
    return list(reached), list(reached.values())


def rising(values: Sequence[Number]) -> list[int]:
    """The positions of `values` from the least up. Floats spare most exact comparisons."""
    return sorted(range(len(values)), key=lambda a: (float(values[a]), values[a]))


def share_out(
    problem: Problem, flows: Sequence[Number], order: Iterable[int]
) -> dict[str, dict[int, Number]]:
    """Fill the arcs in `order` with the classes, least sensitive first."""
    demands = class_demands(problem)
    stack = [(a, flows[a]) for a in order if flows[a]][::-1]
    if len(demands) == 1:
        return {name: dict(reversed(stack)) for name in demands}
    rounded = any(isinstance(flow, float) for _, flow in stack)
    shares: dict[str, dict[int, Number]] = {}
    for name, demand in demands.items():
        share = shares[name] = {}
        left: Number = float(demand) if rounded else demand
        crumb = _ROUNDING * left if rounded else 0
        while left > 0:
            a, room = stack.pop()
            # What only rounding leaves over stays here: on a slower arc it would change the tolls.
            ends = not stack or left <= room + crumb
            share[a] = left if ends else room
            left -= share[a]
            if room > share[a] or not stack:
                stack.append((a, room - share[a]))
    return shares


def origin_flows(
    problem: Problem, shares: Mapping[str, Mapping[int, Number]]
) -> tuple[OriginFlow, ...]:
    """Each class's flow by arc number, as an Answer holds it."""
    origin = problem.arcs[0].tail
    return tuple(
        OriginFlow(origin, name, tuple(share), tuple(share.values()))
        for name, share in shares.items()
    )


def straight_lines(problem: Problem, what: str) -> list[tuple[Fraction, Fraction]]:
    """Each arc's (slope, intercept)."""
    lines = []
    for arc in problem.arcs:
        if (line := arc.latency.affine) is None:
            raise NotApplicableError(
                f"{what} needs affine latencies, and arc {quote(arc.id)} has {arc.latency}. "
                "Use level_search or class_bound."
            )
        lines.append(line)
    return lines
