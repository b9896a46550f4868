"""Latencies as users write them: a number, a polynomial in x, or a mapping with a `type`."""

import inspect
import re
from collections.abc import Mapping
from fractions import Fraction
from itertools import zip_longest

from tollopt.errors import InputError
from tollopt.game.latency import BPR, MAX_DEGREE, MM1, Latency, Polynomial, Table
from tollopt.numbers import MAX_DIGITS, quote, rational

MAX_LENGTH = 20_000
MAX_NESTING = 20

_TYPES: dict[str, type[Latency]] = {"bpr": BPR, "mm1": MM1, "table": Table}
_ALIASES = {"alpha": "b", "beta": "power"}
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?|\*\*|\S")
_SYMBOLS = str.maketrans({"−": "-", "·": "*", "×": "*", "²": "^2", "³": "^3", "⁴": "^4"})

Coefficients = list[Fraction]


def as_latency(value: object) -> Latency:
    """Read a latency. Text is parsed, never evaluated as code.

    >>> as_latency("8 + x/3").affine
    (Fraction(1, 3), Fraction(8, 1))
    """
    if isinstance(value, Latency):
        return value
    if isinstance(value, Mapping):
        return _from_mapping(value)
    if isinstance(value, str):
        return Polynomial(_Parser(value).whole())
    return Polynomial([rational(value, "the latency")])


def _from_mapping(mapping: Mapping[str, object]) -> Latency:
    name = str(mapping.get("type")).lower()
    if name not in _TYPES:
        raise InputError(
            f"the latency's type is {quote(mapping.get('type'))}. Use bpr, mm1 or table, "
            'or write a polynomial such as "8 + x/3".'
        )
    keys = inspect.signature(_TYPES[name]).parameters
    fields: dict[str, object] = {}
    for given, value in mapping.items():
        key = _ALIASES.get(given, given)
        if key in fields:
            raise InputError(f"the latency gives {key!r} under two names. Keep one.")
        if key in keys:
            fields[key] = value
        elif key != "type":
            raise InputError(f"a {name} latency has no key {quote(given)}. Use {', '.join(keys)}.")
    for key, parameter in keys.items():
        if key not in fields and parameter.default is parameter.empty:
            raise InputError(f"a {name} latency needs the key {key!r}. Add it.")
    if name == "table" and not isinstance(fields["values"], list | tuple):
        raise InputError("a table latency's values are not a list. Write them as [1, 2, 4].")
    return _TYPES[name](**fields)


class _Parser:
    """Recursive descent over sums, products and powers; each rule returns coefficients."""

    def __init__(self, text: str) -> None:
        self.text = text
        if len(text) > MAX_LENGTH:
            raise self.error(f"it is longer than {MAX_LENGTH:,} characters")
        self.tokens = _TOKEN.findall(text.lower().translate(_SYMBOLS))[::-1]
        self.depth = 0

    def error(self, cause: str) -> InputError:
        return InputError(
            f"the latency {quote(self.text)} cannot be read: {cause}. "
            'Write a polynomial in x, such as "8 + x/3" or "0.5*x^2 + 1".'
        )

    def peek(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def take(self, *wanted: str) -> str:
        return self.tokens.pop() if self.peek() in wanted else ""

    def whole(self) -> Coefficients:
        value = self.sum()
        if self.tokens:
            raise self.error(f"{quote(self.peek())} is out of place")
        return value

    def sum(self) -> Coefficients:
        total: Coefficients = []
        sign = self.take("+", "-") or "+"
        while sign:
            pairs = zip_longest(total, self.product(), fillvalue=Fraction(0))
            total = self.bounded([a + b if sign == "+" else a - b for a, b in pairs])
            sign = self.take("+", "-")
        return total

    def product(self) -> Coefficients:
        value = self.power()
        while (operator := self.take("*", "/")) or self.peek() in ("x", "("):
            factor = self.power()
            if operator == "/":
                if any(factor[1:]) or not factor[0]:
                    raise self.error("it divides by x or by zero (for a queue, use type mm1)")
                factor = [1 / factor[0]]
            value = self.times(value, factor)
        return value

    def power(self) -> Coefficients:
        base = self.atom()
        if not self.take("^", "**"):
            return base
        exponent = self.atom()
        if any(exponent[1:]) or exponent[0].denominator != 1 or exponent[0] < 0:
            raise self.error("a power is not a whole number (type bpr takes any power)")
        if exponent[0] > MAX_DEGREE:
            raise self.error(f"a power is above the limit of {MAX_DEGREE}")
        value = [Fraction(1)]
        for _ in range(int(exponent[0])):
            value = self.times(value, base)
        return value

    def atom(self) -> Coefficients:
        if self.take("x"):
            return [Fraction(0), Fraction(1)]
        if self.take("("):
            self.depth += 1
            if self.depth > MAX_NESTING:
                raise self.error(f"brackets nest more than {MAX_NESTING} deep")
            value = self.sum()
            if not self.take(")"):
                raise self.error("a bracket is not closed")
            self.depth -= 1
            return value
        if not self.tokens:
            raise self.error("it ends too early")
        if self.peek()[0] not in "0123456789.":
            raise self.error(f"{quote(self.peek())} is out of place")
        return [rational(self.tokens.pop(), "a number in the latency")]

    def times(self, left: Coefficients, right: Coefficients) -> Coefficients:
        if len(left) + len(right) - 2 > MAX_DEGREE:
            raise self.error(f"its degree is above the limit of {MAX_DEGREE}")
        product = [Fraction(0)] * (len(left) + len(right) - 1)
        for i, a in enumerate(left):
            if a:
                for j, b in enumerate(right):
                    product[i + j] += a * b
        return self.bounded(product)

    def bounded(self, value: Coefficients) -> Coefficients:
        # Powers of powers would otherwise build numbers that fill the memory.
        if any(max(abs(c.numerator), c.denominator).bit_length() > 4 * MAX_DIGITS for c in value):
            raise self.error(f"a coefficient grows past {MAX_DIGITS} digits")
        return value
