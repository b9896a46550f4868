"""Writing a table as CSV or xlsx, so that text stays text in a spreadsheet."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import chain

from tollopt.errors import InputError, import_extra
from tollopt.io.numerals import exact_text
from tollopt.io.output import write_whole
from tollopt.io.tables.table import FORMULA
from tollopt.io.text import PathLike

_SHEET_ROWS = 1_048_576


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a whole table: xlsx if the name ends so, else CSV. None is an empty cell."""
    name = str(path).lower()
    if name.endswith(".xlsx"):
        write_whole(path, _workbook(path, chain([header], rows)))
    else:
        write_whole(path, csv_text(header, rows, "\t" if name.endswith(".tsv") else ","))


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]], delimiter: str = ",") -> str:
    """A name that a spreadsheet would run gets an apostrophe, which our reader takes off."""
    text = io.StringIO()
    # csv puts quotation marks around the characters of its line ending, so both are named here.
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\r\n")
    writer.writerows([_csv_cell(cell) for cell in row] for row in chain([header], rows))
    return text.getvalue().replace("\r\n", "\n")


def _csv_cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if FORMULA.match(value) else value
    return exact_text(value) if isinstance(value, Fraction) else value


def _workbook(path: PathLike, rows: Iterable[Sequence[object]]) -> bytes:
    openpyxl = import_extra("openpyxl", "xlsx", f"Writing {path}")
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.freeze_panes = "A2"
    for r, row in enumerate(rows, start=1):
        if r > _SHEET_ROWS:
            raise InputError(f"{path}: a sheet holds {_SHEET_ROWS:,} rows at most. Write CSV.")
        for c, value in enumerate(row, start=1):
            if isinstance(value, Fraction):
                value = float(value)
            elif isinstance(value, float) and not math.isfinite(value):
                value = str(value)
            if isinstance(value, str):
                value = openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub("\ufffd", value)
                sheet.cell(r, c, value).data_type = "s"
            else:
                sheet.cell(r, c, value)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
