"""A table of trips."""

from collections.abc import Mapping
from typing import Any

from tollopt.errors import InputError
from tollopt.io.draft import ONE, checked_demand
from tollopt.io.tables import layout
from tollopt.io.tables.classes import row_sensitivity
from tollopt.io.tables.table import Row, Sheet, duplicate
from tollopt.io.trips import Trips
from tollopt.numbers import positive, quote

TRIPS = layout.Layout(
    "trips",
    {
        "from": "from origin o orig o_zone_id o_zone o_node_id orig_taz origin_zone from_zone "
        "from_zone_id origin_id from_node from_node_id source",
        "to": "to destination d dest d_zone_id d_zone d_node_id dest_taz destination_zone to_zone "
        "to_zone_id destination_id to_node to_node_id target",
        "amount": "amount volume trips demand flow total",
        "players": "players",
        "class": layout.CLASS,
        "sensitivity": layout.SENSITIVITY,
        "value_of_time": layout.VALUE_OF_TIME,
        "weight": "weight",
    },
    ("from to amount", "from to players"),
)


def table_trips(sheet: Sheet, atomic: bool) -> Trips:
    """The trips of a table. A `players` column in place of `amount` makes the game atomic."""
    heading = layout.key_of(sheet.headings["from"])
    ends = "zones" if "zone" in heading else "nodes" if "node" in heading else None
    trips = Trips(sheet.name, "row", ends=ends, atomic=atomic or "players" in sheet)
    if "players" in sheet and "amount" in sheet:
        raise InputError(f"{sheet.name}: it has both players and an amount. Keep one column.")
    column = "players" if "players" in sheet else "amount"
    has_sensitivity = "sensitivity" in sheet or "value_of_time" in sheet
    seen: dict[object, int] = {}

    def read_trip(row: Row) -> None:
        origin, destination, name = row.name("from"), row.name("to"), row.optional_name("class")
        try:
            amount = row.number(column)
            sensitivity = row_sensitivity(sheet, row, "its drivers") if has_sensitivity else ONE
            weight = positive(row.numeral("weight"), "weight") if "weight" in row else ONE
            if trips.atomic:  # players may well be listed one by one
                if amount.denominator != 1:
                    raise InputError("it counts atomic players. Give a whole number.")
            elif weight is not ONE and weight != 1:
                raise InputError("only atomic players have weights. Head the amounts `players`.")
            else:
                key = (origin, destination, name or (has_sensitivity and sensitivity))
                if (first := seen.setdefault(key, row.line)) != row.line:
                    raise duplicate("it", first)
        except InputError as error:
            place = f"demand from {quote(origin)} to {quote(destination)}"
            raise InputError(f"{place}: {error}") from None
        if trips.atomic or (amount and origin != destination):
            demand = checked_demand(origin, destination, amount, sensitivity, name, weight)
            trips.demands.append(demand)
            trips.numbers.append(row.line)

    sheet.each(read_trip)
    return trips


def trip_records(source: Any) -> Any:
    """A dict of amounts by (origin, destination) as the rows of a table."""
    if isinstance(source, Mapping) and all(isinstance(key, tuple) for key in source):
        return [
            dict(zip(("amount", "from", "to"), (amount, *pair), strict=False))
            for pair, amount in source.items()
        ]
    return source
