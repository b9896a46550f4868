"""The units of a GMNS network's lengths and speeds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from statistics import median

from tollopt.errors import InputError
from tollopt.io.messages import warn
from tollopt.io.tables.layout import Layout, key_of
from tollopt.io.tables.reader import read_table
from tollopt.numbers import quote

CONFIG = Layout(
    "config",
    {"length": "long_length", "speed": "speed", "name": "dataset_name", "crs": "crs"},
    ("length", "speed", "name", "crs"),
    standard=True,
)


@dataclass(frozen=True)
class Unit:
    """A length in metres, or a speed in metres an hour."""

    name: str
    size: Fraction
    spellings: str


MILE = Unit("miles", Fraction("1609.344"), "mi mile miles")
FOOT = Unit("feet", Fraction("0.3048"), "ft foot feet")
METRE = Unit("metres", Fraction(1), "m meter meters metre metres")
KILOMETRE = Unit("km", Fraction(1000), "km kilometer kilometers kilometre kilometres")
MPH = Unit("mph", MILE.size, "mph mi/h miles_per_hour mile_per_hour")
KPH = Unit("km/h", KILOMETRE.size, "km/h kph kmph km/hr kilometers_per_hour kilometres_per_hour")
LENGTHS = (MILE, FOOT, KILOMETRE, METRE)
SPEEDS = (MPH, KPH, Unit("m/s", Fraction(3600), "m/s mps meters_per_second"))

_UNITS = {"length": LENGTHS, "speed": SPEEDS}

# What the median link of a road network can be, in metres and in metres an hour.
_SHORTEST, _LONGEST = 1, 100_000
_SLOWEST, _FASTEST = 2_000, 200_000


def choose_units(
    folder: Path,
    config: Path | None,
    given: Mapping[str, str | None],
    measures: Sequence[Sequence[Fraction]],
) -> tuple[Unit, Unit]:
    """The units that the user gives, else those of config.csv, else the likely ones.

    `measures` holds the length and speed of each link whose time depends on the units.
    """
    units = {kind: _unit(kind, word, f"--{kind}-unit") for kind, word in given.items() if word}
    if not measures:
        if units:
            warn(f"the units change nothing: every link of {folder} has its own free-flow time.")
        return MILE, MPH
    for kind, word in _stated(config).items():
        if kind not in units:
            units[kind] = _unit(kind, word, f"{config}: the unit of {kind}")
    lengths, speeds = ([float(v) for v in column if v] for column in zip(*measures, strict=True))
    length = units.get("length") or _likely_length(median(lengths or [1]), units.get("speed"))
    speed = units.get("speed") or (MPH if length in (MILE, FOOT) else KPH)
    if "length" not in units:
        warn(
            f"{folder}: no config.csv gives the units, so lengths are read as {length.name} and "
            f"speeds as {speed.name}. To choose, give --length-unit and --speed-unit."
        )
    elif lengths and not given["length"]:
        _check_length(folder, median(lengths), length)
    if speeds and not given["speed"] and not _SLOWEST <= median(speeds) * speed.size <= _FASTEST:
        warn(
            f"{folder}: the median free_speed is {median(speeds):,.4g} {speed.name}, which is "
            "implausible. If the unit is wrong, override it with --speed-unit."
        )
    return length, speed


def _stated(config: Path | None) -> dict[str, str]:
    if config is None:
        return {}
    rows = read_table(config, CONFIG).each(lambda row: {k: row.text(k) for k in _UNITS if k in row})
    return rows[0] if rows else {}


def _unit(kind: str, word: str, place: str) -> Unit:
    for unit in _UNITS[kind]:
        if key_of(word) in map(key_of, unit.spellings.split()):
            return unit
    choices = ", ".join(unit.spellings.split()[0] for unit in _UNITS[kind])
    raise InputError(f"{place} is {quote(word)}. Give --{kind}-unit one of {choices}.")


def _likely_length(typical: float, speed: Unit | None) -> Unit:
    """osm2gmns writes metres and km/h, and Path4GMNS expects miles and mph."""
    if typical > 30:
        return FOOT if speed is MPH else METRE
    return MILE if speed in (MPH, None) else KILOMETRE


def _check_length(folder: Path, typical: float, unit: Unit) -> None:
    if not _SHORTEST <= typical * unit.size <= _LONGEST:
        likely = _likely_length(typical, MPH if unit in (MILE, FOOT) else KPH)
        warn(
            f"{folder}: config.csv says that the lengths are {unit.name}, but they cannot be "
            f"{unit.name}: the median link would be {typical:,.4g} {unit.name} long. Until you "
            f"override the unit, as with --length-unit {likely.spellings.split()[0]}, every "
            "travel time is implausible."
        )
