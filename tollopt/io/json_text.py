"""JSON, parsed within limits and with errors that name the line."""

import json
import re
from collections import Counter
from itertools import accumulate
from typing import Any

from tollopt.errors import InputError
from tollopt.numbers import quote

MAX_NESTING = 50

_NOT_BRACKETS = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?|[^\[\]{}"]+')
_STEP = {"[": 1, "{": 1, "]": -1, "}": -1}
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")


class Numeral(str):
    """A JSON number, kept as its text so that 0.1 is read as 1/10."""

    __slots__ = ()


def parse_json(text: str, *, exact: bool = False) -> Any:
    """The value of a JSON text. With `exact`, its numbers are Numerals."""
    depths = accumulate(map(_STEP.__getitem__, _NOT_BRACKETS.sub("", text)))
    if max(depths, default=0) > MAX_NESTING:
        raise InputError(f"its brackets nest more than {MAX_NESTING} deep. Check the file.")
    number = Numeral if exact else None
    try:
        value = json.loads(
            text,
            parse_float=number,
            parse_int=number,
            parse_constant=number,
            object_pairs_hook=_without_repeats,
        )
        if _SURROGATE.search(text):
            json.dumps(value, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        if error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated"):
            raise InputError(
                f"{place}: the JSON ends too early, so the file may be truncated. "
                "Copy it again, or close its brackets."
            ) from None
        raise InputError(
            f"{place}: this is not valid JSON ({error.msg}). Correct it near "
            f"{quote(text[max(0, error.pos - 15) : error.pos + 15])}."
        ) from None
    except InputError:
        raise
    except UnicodeEncodeError:
        raise InputError("a \\u escape stands for half a character. Correct that name.") from None
    except ValueError:
        raise InputError("a number has too many digits. Round it.") from None
    return value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        holder = f"the object with id {quote(members['id'])}" if "id" in members else "an object"
        raise InputError(f"{holder} has the key {quote(key)} twice. Keep one.")
    return members
