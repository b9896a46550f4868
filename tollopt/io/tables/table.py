"""A table that has been read: its rows, and their cells as names and numbers."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any, TypeVar

from tollopt.errors import InputError
from tollopt.game.parts import label
from tollopt.io.numerals import plain_name
from tollopt.io.tables.decimals import Decimals
from tollopt.io.tables.layout import Layout
from tollopt.numbers import non_negative, quote

T = TypeVar("T")

# A spreadsheet would run such a cell, so the writer puts an apostrophe before it.
FORMULA = re.compile(r"'*\s*(?:[=@]|[+-](?![0-9.]+$))")

NUMERAL = re.compile(r"[0-9][0-9.,]*")

_YES = {"true", "t", "yes", "y", "1"}
_NO = {"false", "f", "no", "n", "0"}


class Sheet:
    """The rows below a header. `name` is how messages refer to the table."""

    def __init__(
        self,
        name: str,
        layout: Layout,
        header: list[Any],
        rows: list[tuple[int, list[Any]]],
        delimiter: str,
    ) -> None:
        self.name, self.layout, self.rows, self.delimiter = name, layout, rows, delimiter
        self.positions: Mapping[str, int] = layout.positions(header)
        self.headings = {column: str(header[at]) for column, at in self.positions.items()}
        self.decimals = Decimals(name, delimiter, self._numeric_texts)

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    def each(self, read: Callable[[Row], T]) -> list[T]:
        """Read every row. An InputError gains the names of the file and the row."""
        values = []
        for number, cells in self.rows:
            try:
                values.append(read(Row(self, number, cells)))
            except InputError as error:
                hint = _hint(cells, is_first=not values)
                raise InputError(f"{self.name}, row {number}: {error}{hint}") from None
        return values

    def _numeric_texts(self) -> Iterator[str]:
        numeric = [at for column, at in self.positions.items() if column in self.layout.numeric]
        for _, cells in self.rows:
            for at in numeric:
                if isinstance(cell := cells[at], str):
                    yield from NUMERAL.findall(cell) if "x" in cell else (cell,)


def _hint(cells: list[Any], is_first: bool) -> str:
    if any(str(cell).lower() in ("total", "totals", "sum") for cell in cells[:2]):
        return " If this is a row of totals, remove it."
    if is_first and not any(c.isdigit() for cell in cells for c in str(cell)[:100]):
        return " If this is a row of units or notes, remove it."
    return ""


class Row:
    """One row. Its methods refuse an empty cell, so ask `column in row` of an optional one."""

    __slots__ = ("_cells", "_sheet", "line")

    def __init__(self, sheet: Sheet, line: int, cells: list[Any]) -> None:
        self._sheet, self.line, self._cells = sheet, line, cells

    def __contains__(self, column: str) -> bool:
        at = self._sheet.positions.get(column)
        return at is not None and not (isinstance(self._cells[at], str) and not self._cells[at])

    def cell(self, column: str, what: str = "") -> Any:
        if column not in self:
            heading = self._sheet.headings.get(column, column)
            raise InputError(f"{what or heading} is empty. Fill it in, or remove the row.")
        return self._cells[self._sheet.positions[column]]

    def text(self, column: str) -> str:
        """A name as it is written, without the apostrophe that keeps it from being a formula."""
        value = self.cell(column)
        if not isinstance(value, str):
            if isinstance(value, tuple) or (isinstance(value, float) and 0 < value % 1 < 1):
                return str(value)
            return label(value, self._sheet.headings[column])
        guarded = value[0] == "'" and self._sheet.delimiter and FORMULA.match(value)
        return value[1:] if guarded else value

    def name(self, column: str) -> str:
        """A name, where 5.0 is 5."""
        return plain_name(self.text(column))

    def optional_name(self, column: str) -> str | None:
        return self.name(column) if column in self else None

    def numeral(self, column: str, what: str = "") -> Any:
        """A cell that should be a number, in the spelling that `tollopt.numbers` reads."""
        value = self.cell(column, what)
        if isinstance(value, str):
            return self._sheet.decimals.plain(value, what or self._sheet.headings[column])
        return value

    def formula(self, column: str) -> str:
        """A text such as "0,5*x + 1", with each of its numbers in the plain spelling."""
        plain = self._sheet.decimals.plain
        return NUMERAL.sub(
            lambda found: plain(found[0], f"a number in {column}"), self.text(column)
        )

    def optional_numeral(self, column: str, default: object = None) -> Any:
        return self.numeral(column) if column in self else default

    def number(self, column: str, what: str = "") -> Fraction:
        """A number that is 0 or more."""
        return non_negative(self.numeral(column, what), what or self._sheet.headings[column])

    def flag(self, column: str, default: bool) -> bool:
        if column not in self:
            return default
        text = plain_name(str(self.cell(column))).lower()
        if text not in _YES | _NO:
            raise InputError(f"{column} is {quote(self.cell(column))}. Write true or false.")
        return text in _YES


def once(seen: dict[Any, int], key: object, row: Row, what: str) -> None:
    """Refuse a second row for the same thing."""
    if (first := seen.setdefault(key, row.line)) != row.line:
        raise duplicate(what, first)


def duplicate(what: str, first: int) -> InputError:
    return InputError(f"{what} is a duplicate of row {first}. Keep one of the two rows.")
