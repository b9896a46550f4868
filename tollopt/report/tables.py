"""A report's tables, as text with the numbers that they sort by."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tollopt.api.impacts import Impacts
from tollopt.game import Arc
from tollopt.game.summary import at_limit
from tollopt.report.findings import Findings
from tollopt.report.style import short

_ALL_ARCS = 30  # a network up to this size lists its free arcs too
_LONGEST = 5000


class Cell(NamedTuple):
    text: str
    number: float | None = None


@dataclass(frozen=True)
class Table:
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def _number(value: float, digits: int = 4, signed: bool = False) -> Cell:
    if math.isnan(value):
        return Cell("unknown", 0)
    return Cell(("+" if signed and value > 0 else "") + short(value, digits), float(value))


def _limit(value: float) -> Cell:
    return Cell("none", 1e308) if value == math.inf else _number(value, 6)


def _table(caption: str, rows: Iterable[dict[str, Cell]]) -> Table:
    """A table from rows by heading, without the columns that are empty throughout."""
    listed = list(rows)
    headings = [h for h in listed[0] if any(row[h].text for row in listed)]
    return Table(caption, headings, [[row[h] for h in headings] for row in listed])


def arc_table(f: Findings) -> Table:
    """The tolls, largest first. Without any, the busiest roads."""
    arcs = f.result.arcs
    order = sorted(range(len(arcs)), key=lambda a: (-arcs[a].toll, -arcs[a].flow))
    caption = "All roads"
    if len(arcs) > _ALL_ARCS:
        order = order[: min(f.tolled, _LONGEST) or _ALL_ARCS]
        caption = "Tolled roads; all others are free" if f.tolled else "The busiest roads"
    if f.tolled > _LONGEST:
        caption = f"The {_LONGEST:,} largest of {f.tolled:,} tolls; the result file has them all"
    return _table(caption, (_arc_row(f, a, f.problem.arcs[a]) for a in order))


def _arc_row(f: Findings, a: int, arc: Arc) -> dict[str, Cell]:
    now, blank = f.result.arcs[a], Cell("")
    then = f.before.arcs[a] if f.before and f.before is not f.result else None
    limit = float(arc.max_toll)
    mark = "above" if now.toll > limit * (1 + 1e-9) else "yes" if at_limit(now) else ""
    return {
        "Road": Cell(arc.id),
        "Name": Cell(arc.name or ""),
        "From": Cell(arc.tail),
        "To": Cell(arc.head),
        "Group": Cell(arc.group or ""),
        "Toll": _number(now.toll, 6),
        "Limit": _limit(limit),
        "At limit": Cell(mark),
        "Flow before": _number(then.flow) if then else blank,
        "Flow": _number(now.flow),
        "Time before": _number(then.latency) if then else blank,
        "Time": _number(now.latency),
        "Revenue": _number(now.toll * now.flow) if f.tolled else blank,
    }


def level_table(f: Findings) -> Table | None:
    """One row for each group of roads that share a toll level."""
    rows = []
    for level in f.problem.levels:
        if len(level.arcs) > 1:
            arcs = [f.result.arcs[a] for a in level.arcs]
            rows.append(
                {
                    "Group": Cell(level.name),
                    "Roads": _number(len(arcs)),
                    "Level": _number(arcs[0].toll / float(level.factors[0]), 6),
                    "Limit": _limit(float(level.limit)),
                    "Revenue": _number(sum(arc.toll * arc.flow for arc in arcs)),
                }
            )
    if not rows or f.faults("limits"):
        return None
    return _table("Toll levels: each road of a group charges its factor times the level", rows)


def gain_table(impacts: Impacts, by: str) -> Table:
    frame = impacts.by_class if by == "class" else impacts.by_origin
    doubtful = not impacts.problem.is_atomic and not frame["split_is_unique"].all()
    rows = (
        {
            by.capitalize(): Cell(name + " *" * (doubtful and not row.split_is_unique)),
            "Trips": _number(row.trips),
            "Sensitivity": _number(row.sensitivity),
            "Time before": _number(row.time_before),
            "Time after": _number(row.time_after),
            "Tolls paid": _number(row.tolls_after),
            "Cost after": _number(row.cost_after),
            "Gain": _number(row.gain, 3, signed=True),
            "Gain with refund": _number(row.gain_with_refund, 3, signed=True),
        }
        for name, row in zip(frame.index, frame.itertuples(), strict=True)
    )
    star = " (* the split into time and tolls may not be unique)" * doubtful
    return _table(f"Per trip, by {by}{star}", rows)
