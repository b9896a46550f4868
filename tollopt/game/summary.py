"""A result in words, for a planner: what is saved, what is proven, and which tolls do it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from tollopt.game.display import ROWS, count, figure, table
from tollopt.numbers import show

if TYPE_CHECKING:
    from tollopt.game.result import ArcResult, Result

_HEADLINES = {
    "optimal": "Optimal tolls, proven",
    "feasible": "Checked tolls, not proven best",
    "no_solution": "No permitted tolls have a pure equilibrium",
    "unknown": "No answer was found",
    "inducible": "Permitted tolls induce these flows",
    "not_inducible": "No permitted tolls induce these flows",
    "converged": "Equilibrium found",
    "not_converged": "Equilibrium not reached",
}


def result_text(result: Result) -> str:
    headline = _HEADLINES.get(result.status, result.status)
    if result.marginal:
        headline = headline.replace("Equilibrium", "System optimum")
    blocks = [f"{headline} ({result.status}; method {result.method}, {result.seconds:.3g} s)"]
    if figures := _figures(result):
        blocks.append(table(figures, text_columns=2))
    if result.reason:
        blocks.append(result.reason)
    if result.arcs:
        blocks.append(_arcs(result))
    return "\n\n".join(blocks)


def at_limit(arc: ArcResult) -> bool:
    """Whether an arc is tolled at its limit."""
    return arc.toll > 0 and arc.toll >= arc.max_toll * (1 - 1e-9)


def _figures(r: Result) -> list[list[str]]:
    rows = []
    if r.saving is not None:
        rows.append(["Saving", f"{r.saving:.2%} of the attainable saving"])
    elif r.untolled_cost is not None and r.system_optimum is not None:
        rows.append(["Saving", "none is attainable: traffic is at its best without tolls"])
    if r.saving_bound is not None:
        rows.append(["Proven", f"no permitted tolls win more than {r.saving_bound:.2%}"])
    tolled = any(arc.toll for arc in r.arcs)
    for name, value in (
        ("Cost without tolls", r.untolled_cost),
        ("Cost with tolls" if tolled or r.untolled_cost is not None else "Cost", r.cost),
        ("Lower bound", r.bound),
        ("System optimum", r.system_optimum),
        ("Revenue", r.revenue if tolled else None),
        ("Worst equilibrium", r.details.get("worst_equilibrium_cost")),
    ):
        if isinstance(value, int | float):
            rows.append([name, figure(value)])
    if r.exact and r.cost is not None:
        fraction = show(r.exact.cost)
        rows.append(["Arithmetic", "exact" + (f": cost {fraction}" if "/" in fraction else "")])
    if r.equilibrium_gap:
        rows.append(["Equilibrium gap", f"{r.equilibrium_gap:.1e}"])
    return rows


def _arcs(result: Result) -> str:
    tolled = [arc for arc in result.arcs if arc.toll > 0]
    title = "No arc is tolled."
    if tolled:
        title = f"{count(len(tolled), 'arc')} tolled, {sum(map(at_limit, tolled)):,} at the limit."
    shown = list(result.arcs)
    if len(shown) > ROWS:
        title += " The largest tolls:" if tolled else " The busiest arcs:"
        shown = sorted(tolled or shown, key=lambda arc: (-arc.toll, -arc.flow))[:ROWS]
    rows = [["arc", "from", "to", "toll", "limit", "flow", "latency", ""]]
    for arc in shown:
        limit = "none" if arc.max_toll == math.inf else f"{arc.max_toll:.5g}"
        figures = [f"{arc.toll:.5g}", limit, figure(arc.flow), f"{arc.latency:.5g}"]
        rows.append([arc.id, arc.tail, arc.head, *figures, "limit binds" if at_limit(arc) else ""])
    return f"{title}\n{table(rows, text_columns=3)}"
