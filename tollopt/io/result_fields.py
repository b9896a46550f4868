"""The values of a result file: writing them as JSON, and reading them back with their place."""

import json
import math
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, TypeVar

from tollopt.errors import InputError
from tollopt.game.frozen import FrozenDict
from tollopt.game.parts import label
from tollopt.numbers import quote, rational, to_text

T = TypeVar("T")

# Exact answers have far longer fractions than the inputs that `rational` is made for.
MAX_DIGITS = 100_000
_FRACTION = re.compile(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*))?")


def plain(value: Any) -> Any:
    """A value in JSON's own types. Fractions and infinities become text, and NaN becomes null."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Fraction):
        return to_text(value)
    if isinstance(value, Real):
        number = float(value)
        return number if math.isfinite(number) else None if math.isnan(number) else str(number)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return plain(value.tolist()) if hasattr(value, "tolist") else str(value)


def layout(document: Any) -> str:
    """JSON with one line for each field, and for each row of a list: small, and easy to compare."""
    line = json.JSONEncoder(allow_nan=False).encode

    def rows(value: Any, indent: str) -> str:
        if not (isinstance(value, list) and value and isinstance(value[0], dict)):
            return line(value)
        return "[\n" + ",\n".join(f"{indent}  {line(row)}" for row in value) + f"\n{indent}]"

    if not isinstance(document, dict):
        return rows(document, "") + "\n"
    fields = (f"  {line(key)}: {rows(value, '  ')}" for key, value in document.items())
    return "{\n" + ",\n".join(fields) + "\n}\n"


class Field:
    """A value of a JSON document. One of the wrong kind is refused with its `place`."""

    __slots__ = ("place", "value")

    def __init__(self, value: Any, place: str = "") -> None:
        self.value, self.place = value, place

    def __getitem__(self, key: str) -> "Field":
        return Field(self._as(dict, "an object").get(key), f"{self.place}.{key}".lstrip("."))

    def optional(self, key: str, read: Callable[["Field"], T], default: Any = None) -> T | Any:
        field = self[key]
        return default if field.value is None else read(field)

    def rows(self, read: Callable[["Field"], T]) -> tuple[T, ...]:
        """The items of a list. A list that is left out is empty."""
        items = () if self.value is None else self._as(list, "a list")
        return tuple(read(Field(item, f"{self.place}[{i}]")) for i, item in enumerate(items))

    def by_name(self, read: Callable[["Field"], T]) -> Mapping[str, T]:
        names = () if self.value is None else self._as(dict, "an object")
        return FrozenDict({name: read(self[name]) for name in names})

    def text(self) -> str:
        return self._as(str, "text")

    def name(self) -> str:
        """An id or a node. Other programs may write node "5" as 5."""
        return label(self.value, self.place) if type(self.value) in (int, float) else self.text()

    def flag(self) -> bool:
        return self._as(bool, "true or false")

    def whole(self) -> int:
        """Other programs may write 3 as 3.0."""
        number = self.number()
        if not (0 <= number < 2**63 and number.is_integer()):
            raise self.wrong("a whole number from 0")
        return self.value if type(self.value) is int else int(number)

    def number(self) -> float:
        if self.value in ("inf", "-inf"):
            return float(self.value)
        if type(self.value) not in (int, float):
            return float(rational(self._as(str, "a number"), self.place))
        if not abs(self.value) < 1e308:
            raise self.wrong("a finite number")
        return float(self.value)

    def fraction(self) -> Fraction:
        match = _FRACTION.fullmatch(self.value) if isinstance(self.value, str) else None
        if not match:
            self.number()
            return rational(self.value, self.place)
        if match.end() > MAX_DIGITS:
            raise self.wrong(f"a fraction of at most {MAX_DIGITS:,} digits")
        # Decimal reads integers of any length, which int() refuses to.
        fraction = Fraction(int(Decimal(match[1])), int(Decimal(match[2] or 1)))
        if abs(fraction) > 1e308:
            raise self.wrong("a finite number")
        return fraction

    def wrong(self, expected: str) -> InputError:
        found = "missing" if self.value is None else quote(self.value)
        return InputError(
            f"{self.place} is {found}, where {expected} belongs. "
            "Restore the file, or compute the result again."
        )

    def _as(self, kind: type[T], expected: str) -> T:
        if type(self.value) is not kind:
            raise self.wrong(expected)
        return self.value
