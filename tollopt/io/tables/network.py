"""A table of arcs, and a table of their nodes."""

from typing import Any

from tollopt.errors import InputError
from tollopt.game import BPR, Arc
from tollopt.io.draft import Draft
from tollopt.io.json_text import parse_json
from tollopt.io.messages import within
from tollopt.io.tables import layout
from tollopt.io.tables.table import Row, Sheet, once
from tollopt.numbers import quote, rational

_BPR = {
    "free_flow_time": "free_flow_time fftt free_flow_travel_time t0",
    "capacity": "capacity",
    "b": "b alpha",
    "power": "power beta",
    "offset": "offset",
}
# What an arc has beside its ends and its latency.
ARC_DETAILS = {
    "max_toll": layout.MAX_TOLL,
    "group": "group",
    "factor": "factor",
    "length": "length",
    "name": "name",
    "toll": "toll",
}
ARCS = layout.Layout(
    "arcs",
    {"id": layout.ID, "from": layout.FROM, "to": layout.TO, "latency": "latency"}
    | _BPR
    | ARC_DETAILS,
    ("from to latency", "from to free_flow_time capacity"),
)
NODES = layout.Layout(
    "nodes",
    {
        "id": "id node_id node",
        "x": "x x_coord lon longitude",
        "y": "y y_coord lat latitude",
        "zone": "zone is_zone",
    },
    ("id x y", "id zone"),
)


def table_draft(sheet: Sheet) -> Draft:
    """The arcs of a table. Without an id column, an arc's id is its position from 1."""
    draft = Draft(sheet.name, [])
    seen: dict[str, int] = {}

    def read_arc(row: Row) -> None:
        arc_id = row.name("id") if "id" in sheet else str(len(draft.arcs) + 1)
        once(seen, arc_id, row, f"arc {quote(arc_id)}")
        with within(f"arc {quote(arc_id)}"):
            parts = row.name("from"), row.name("to"), _latency(sheet, row)
        add_arc(draft, row, arc_id, *parts)

    sheet.each(read_arc)
    draft.require_arcs()
    return draft


def add_arc(draft: Draft, row: Row, arc_id: str, tail: str, head: str, latency: object) -> None:
    """Add an arc, with the `ARC_DETAILS` that its row has."""
    with within(f"arc {quote(arc_id)}"):
        details = {c: row.numeral(c) for c in ("max_toll", "factor", "length") if c in row}
        details |= {c: row.name(c) for c in ("group", "name") if c in row}
        if "toll" in row and (toll := row.number("toll")):
            draft.tolls[arc_id] = toll
    draft.arcs.append(Arc(arc_id, tail, head, latency, **details))
    if "max_toll" in row:
        draft.limited.add(arc_id)


def _latency(sheet: Sheet, row: Row) -> object:
    if "latency" in row and "free_flow_time" in row:
        raise InputError("it has both a latency and a free_flow_time. Keep one.")
    if "latency" in row or ("latency" in sheet and "free_flow_time" not in row):
        return latency_cell(row)
    if "capacity" not in sheet:
        raise InputError("it has a free_flow_time and no capacity. Add a capacity column.")
    # An empty cell may be a lost number, so only an absent column has a default.
    columns = [c for c in _BPR if c in row or (c in sheet and c != "offset")]
    return BPR(**{column: row.numeral(column) for column in columns})


def latency_cell(row: Row) -> Any:
    """A number, a polynomial, or the JSON of any other latency."""
    cell = row.cell("latency")
    if isinstance(cell, str) and cell.startswith("{"):
        with within("the latency"):
            return parse_json(cell, exact=True)
    return row.formula("latency") if isinstance(cell, str) else cell


def apply_nodes(draft: Draft, sheet: Sheet) -> None:
    """Take the nodes' coordinates, and which of them are zones that no route passes through."""
    seen: dict[str, int] = {}

    def read_node(row: Row) -> None:
        name = row.name("id")
        once(seen, name, row, f"node {quote(name)}")
        with within(f"node {quote(name)}"):
            if row.flag("zone", False):
                draft.zones.add(draft.node(name))
            if name in draft.nodes:
                add_point(draft, row, name)

    sheet.each(read_node)


def add_point(draft: Draft, row: Row, node: str) -> None:
    if "x" in row or "y" in row:
        x, y = (rational(row.numeral(axis), axis) for axis in "xy")
        draft.coordinates[node] = (x, y)
