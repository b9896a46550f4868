"""Matching a result's flows to the problem's origins and classes."""

from tollopt.game import Commodity, OriginFlow, Problem, Result
from tollopt.numbers import quote
from tollopt.verify.verdict import UnsoundError


def name(drivers: Commodity | OriginFlow) -> str:
    return f"class {quote(drivers.user_class)} from {quote(drivers.origin)}"


def by_commodity(problem: Problem, result: Result) -> list[tuple[Commodity, OriginFlow]]:
    """Each origin and class of the problem, with the one flow that the result gives it."""
    if not result.origin_flows:
        raise UnsoundError(
            "the result holds no flows by origin, which the check needs: use the file that "
            "`-o` writes"
        )
    waiting = {(c.origin, c.user_class): c for c in problem.commodities}
    pairs = []
    for part in result.origin_flows:
        commodity = waiting.pop((part.origin, part.user_class), None)
        if commodity is None:
            raise UnsoundError(f"{name(part)} has flows twice, or has flows and no demand")
        if len(part.arcs) != len(part.flows):
            raise UnsoundError(f"{name(part)} does not list one flow for each of its arcs")
        pairs.append((commodity, part))
    for commodity in waiting.values():
        raise UnsoundError(f"{name(commodity)} has demand and no flows")
    return pairs
