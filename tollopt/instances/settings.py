"""The settings that the generators share, and their checks."""

from collections.abc import Sequence
from numbers import Integral
from random import Random

from tollopt.errors import InputError
from tollopt.numbers import quote

PLAYERS = ("nonatomic", "atomic", "weighted")
LIMITS = ("finite", "none", "subnetwork", "mixed")
LATENCIES = ("affine", "polynomial", "bpr", "mm1", "table")

MAX_SIZE = 5_000_000


def whole(value: object, what: str, least: int = 1, most: int | None = MAX_SIZE) -> int:
    """Read a count."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} is {quote(value)}. Give a whole number, {least} or more.")
    if most is not None and int(value) > most:
        raise InputError(f"{what} is {quote(value)}. Give at most {most:,}.")
    return int(value)


def one_of(value: object, what: str, choices: Sequence[str]) -> str:
    if value not in choices:
        raise InputError(f"{what} is {quote(value)}. Use one of {', '.join(choices)}.")
    return str(value)


def seeded(seed: object) -> Random:
    return Random(whole(seed, "the seed", 0, None))
