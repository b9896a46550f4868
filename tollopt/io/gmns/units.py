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

_LONGEST_TYPICAL = 100_000  # metres; half the links of no road network are longer than this


def stated_units(config: Path | None) -> dict[str, str]:
    """What config.csv says of "length" and "speed"."""
    if config is None:
        return {}
    columns = ("length", "speed")
    rows = read_table(config, CONFIG).each(
        lambda row: {c: row.text(c) for c in columns if c in row}
    )
    return rows[0] if rows else {}


def choose_units(
    folder: Path,
    stated: Mapping[str, str],
    given: Mapping[str, str | None],
    lengths: Sequence[Fraction],
    speeds: Sequence[Fraction],
) -> tuple[Unit, Unit]:
    """The units that the user gives, else those of config.csv, else the likely ones."""
    length = _unit("length", LENGTHS, folder, stated, given)
    speed = _unit("speed", SPEEDS, folder, stated, given)
    typical = median([float(value) for value in lengths if value] or [1.0])
    if length is None:
        # osm2gmns writes metres and km/h, and Path4GMNS expects miles and mph.
        metric = typical > 30 if speed is None else speed is not MPH
        length = ((KILOMETRE, METRE) if metric else (MILE, FOOT))[typical > 30]
        speed = speed or (KPH if metric else MPH)
        warn(
            f"{folder}: no config.csv gives the units, so lengths are read as {length.name} and "
            f"speeds as {speed.name}. To choose, give --length-unit and --speed-unit."
        )
    elif not 1 <= typical * length.size <= _LONGEST_TYPICAL and not given["length"]:
        metric = length in (METRE, KILOMETRE)
        likely = ("km", "m")[typical > 1] if metric else ("mi", "ft")[typical > 1]
        warn(
            f"{folder}: the lengths cannot be {length.name}, as config.csv says: the median link "
            f"would be {typical:,.4g} {length.name} long. They are read so all the same. Override "
            f"the unit with --length-unit, such as --length-unit {likely}."
        )
    speed = speed or (MPH if length in (MILE, FOOT) else KPH)
    usual = median([float(value) for value in speeds if value] or [float(50_000 / speed.size)])
    if not 2_000 <= usual * speed.size <= 200_000 and not given["speed"]:
        warn(
            f"{folder}: the median free_speed is {usual:,.4g} {speed.name}, which is implausible. "
            "If the unit is wrong, override it with --speed-unit."
        )
    return length, speed


def check_given_units(given: Mapping[str, str | None]) -> None:
    _unit("length", LENGTHS, Path(), {}, given)
    _unit("speed", SPEEDS, Path(), {}, given)


def _unit(
    kind: str,
    units: Sequence[Unit],
    folder: Path,
    stated: Mapping[str, str],
    given: Mapping[str, str | None],
) -> Unit | None:
    word = given[kind] or stated.get(kind)
    if not word:
        return None
    for unit in units:
        if key_of(word) in map(key_of, unit.spellings.split()):
            return unit
    place = f"--{kind}-unit" if given[kind] else f"{folder / 'config.csv'}: the unit of {kind}"
    choices = ", ".join(unit.spellings.split()[0] for unit in units)
    raise InputError(f"{place} is {quote(word)}. Give --{kind}-unit one of {choices}.")
