"""The nodes and links of a GMNS folder, as the standard, Path4GMNS and osm2gmns write them."""

import re
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from pathlib import Path

from tollopt.errors import InputError
from tollopt.io.bpr_form import link_latency
from tollopt.io.draft import Draft
from tollopt.io.gmns import units
from tollopt.io.messages import some, warn, within
from tollopt.io.tables.layout import Layout
from tollopt.io.tables.network import ARC_DETAILS, add_arc, add_point, latency_cell
from tollopt.io.tables.reader import read_table
from tollopt.io.tables.table import Row, Sheet, once
from tollopt.io.text import files_in
from tollopt.numbers import quote

LINKS = Layout(
    "link",
    {
        "id": "link_id",
        "from": "from_node_id",
        "to": "to_node_id",
        "time": "VDF_fftt1 VDF_fftt",
        "link_capacity": "VDF_cap1 VDF_cap",
        "b": "VDF_alpha1 VDF_alpha",
        "power": "VDF_beta1 VDF_beta",
        **{
            c: c for c in ("directed", "lanes", "capacity", "free_speed", "allowed_uses", "latency")
        },
        **{column: column for column in ARC_DETAILS},
    },
    ("from to",),
    standard=True,
)
NODES = Layout(
    "node",
    {"id": "node_id", "x": "x_coord", "y": "y_coord", "zone": "zone_id", "node_type": "node_type"},
    ("id",),
    standard=True,
)

# OpenStreetMap leaves these out for many roads.
_STAND_INS = {"lanes": "1 lane", "capacity": "1,800 an hour a lane", "free_speed": "50 km/h"}
_NOT_FOR_CARS = {"walk", "w", "ped", "pedestrian", "bike", "bicycle", "bus", "transit", "none"}
_NOT_FOR_CARS |= {"rail", "railway", "aeroway"}


def gmns_file(folder: Path, *names: str) -> Path | None:
    """The first of these files that the folder has, in any letter case."""
    present = {path.name.lower(): path for path in files_in(folder)}
    return next((present[name] for name in names if name in present), None)


def gmns_draft(folder: Path, given_units: Mapping[str, str | None]) -> Draft:
    units.check_given_units(given_units)
    files = [gmns_file(folder, f"{name}.csv", f"{name}s.csv") for name in ("link", "node")]
    if files[0] is None or files[1] is None:
        missing = "node.csv" if files[0] else "link.csv"
        raise InputError(f"{folder}: it has no {missing}, which a GMNS folder needs. Add it.")
    draft = Draft(str(folder), [], name=folder.resolve().name)
    tags = _read_nodes(draft, read_table(files[1], NODES))
    _Links(draft, read_table(files[0], LINKS), tags, folder, given_units).read()
    tagged = defaultdict(list)
    for node, zone in tags.items():
        if zone is not None and node in draft.nodes:
            tagged[zone].append(node)
    draft.tagged = dict(tagged)
    draft.find_trips = partial(_demand_file, folder)
    return draft


def _demand_file(folder: Path) -> Path:
    if found := gmns_file(folder, "demand.csv", "demand.omx", "demand.xlsx", "trips.csv"):
        return found
    raise InputError(
        f"{folder}: it has no demand.csv (with o_zone_id,d_zone_id,volume). "
        "Add it, or give the demand with --trips."
    )


def _read_nodes(draft: Draft, sheet: Sheet) -> dict[str, str | None]:
    """The zone that tags each node."""
    seen: dict[str, int] = {}

    def read_node(row: Row) -> tuple[str, str | None]:
        node = row.name("id")
        once(seen, node, row, f"node {quote(node)}")
        with within(f"node {quote(node)}"):
            add_point(draft, row, node)
            if (row.optional_name("node_type") or "").lower() == "centroid":
                draft.zones.add(node)
            return node, row.optional_name("zone")

    return dict(sheet.each(read_node))


class _Links:
    """Turns links into arcs, and counts what it had to leave out or assume."""

    def __init__(
        self,
        draft: Draft,
        sheet: Sheet,
        nodes: Mapping[str, object],
        folder: Path,
        given_units: Mapping[str, str | None],
    ) -> None:
        self.draft, self.sheet, self.nodes = draft, sheet, nodes
        self.seen: dict[str, int] = {}
        self.count = 0
        self.notes: dict[str, list[str]] = defaultdict(list)
        measured = [pair for pair in sheet.each(self._measures) if pair]
        if measured:
            stated = units.stated_units(gmns_file(folder, "config.csv"))
            lengths, speeds = zip(*measured, strict=True)
            self.length, self.speed = units.choose_units(
                folder, stated, given_units, lengths, speeds
            )
        elif any(given_units.values()):
            warn(f"the units change nothing: every link of {folder} has its own free-flow time.")

    @staticmethod
    def _measures(row: Row) -> tuple[Fraction, ...]:
        """The length and speed of a link whose time depends on them."""
        if "time" in row or "latency" in row:
            return ()
        with within(f"link {quote(row.name('id'))}" if "id" in row else "the link"):
            return tuple(
                row.number(c) if c in row else Fraction(0) for c in ("length", "free_speed")
            )

    def read(self) -> None:
        self.sheet.each(self._read_link)
        for note, links in self.notes.items():
            warn(f"{self.sheet.name}: the links {some(links)} {note}.")

    def _read_link(self, row: Row) -> None:
        self.count += 1
        link = row.name("id") if "id" in self.sheet else str(self.count)
        once(self.seen, link, row, f"link {quote(link)}")
        with within(f"link {quote(link)}"):
            tail, head = row.name("from"), row.name("to")
            for node in (tail, head):
                if node not in self.nodes:
                    raise InputError(f"node {quote(node)} is not in node.csv. Correct or add it.")
            uses = set(re.findall(r"\w+", (row.optional_name("allowed_uses") or "").lower()))
            if uses and uses <= _NOT_FOR_CARS:
                self.notes["do not allow cars, and are left out"].append(link)
                return
            latency = latency_cell(row) if "latency" in row else self._latency(row, link)
            directed = row.flag("directed", True)
        if latency is None:
            self.notes["have no capacity or speed, so they are closed and left out"].append(link)
            return
        add_arc(self.draft, row, link, tail, head, latency)
        if not directed:
            once(self.seen, f"{link}-reverse", row, f"the way back along link {quote(link)}")
            add_arc(self.draft, row, f"{link}-reverse", head, tail, latency)

    def _latency(self, row: Row, link: str) -> object:
        def value(column: str, stand_in: Fraction | int) -> Fraction:
            if column in row:
                return row.number(column)
            note = f"have no {column}, so {_STAND_INS[column]} is assumed. Fill in that column"
            self.notes[note].append(link)
            return Fraction(stand_in)

        if "link_capacity" in row:
            capacity = row.number("link_capacity")
        else:
            capacity = value("capacity", 1800) * value("lanes", 1)
        if "time" in row:
            minutes = row.number("time")
        elif "length" not in row:
            raise InputError("it has no length, so its time is unknown. Give it one, or VDF_fftt1.")
        elif not (metres := row.number("length") * self.length.size):
            minutes = metres
        elif speed := value("free_speed", 50_000 / self.speed.size) * self.speed.size:
            minutes = 60 * metres / speed
        else:
            return None
        b, power = row.optional_numeral("b", "0.15"), row.optional_numeral("power", 4)
        return link_latency(minutes, capacity, b, power)
