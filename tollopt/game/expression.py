"""Latencies as users write them: a number, a polynomial in x, or a mapping with a `type`."""

import inspect
import re
from collections.abc import Mapping
from fractions import Fraction

from tollopt.errors import InputError
from tollopt.game.latency import BPR, MAX_DEGREE, MM1, Latency, Polynomial, Table
from tollopt.numbers import MAX_DIGITS, quote, rational

MAX_LENGTH = 20_000
MAX_NESTING = 20
MAX_PRODUCTS = 10_000  # of two terms, in multiplying out; (1 + x)^64 takes 4,160

_TYPES: dict[str, type[Latency]] = {"bpr": BPR, "mm1": MM1, "table": Table}
_ALIASES = {"alpha": "b", "beta": "power"}
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?|\*\*|\S")
_SYMBOLS = str.maketrans({"−": "-", "·": "*", "×": "*", "²": "^2", "³": "^3", "⁴": "^4"})

_ZERO, _ONE = Fraction(0), Fraction(1)

Terms = dict[int, Fraction]  # coefficients by power; none is 0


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
        terms = _Parser(value).whole()
        return Polynomial([terms.get(power, _ZERO) for power in range(max(terms, default=0) + 1)])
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
    """Recursive descent over sums, products and powers; each rule returns terms."""

    def __init__(self, text: str) -> None:
        self.text = text
        if len(text) > MAX_LENGTH:
            raise self.error(f"it is longer than {MAX_LENGTH:,} characters")
        self.tokens = _TOKEN.findall(text.lower().translate(_SYMBOLS))[::-1]
        self.depth = self.products = 0

    def error(self, cause: str) -> InputError:
        return InputError(
            f"the latency {quote(self.text)} cannot be read: {cause}. "
            'Write a polynomial in x, such as "8 + x/3" or "0.5*x^2 + 1".'
        )

    def peek(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def take(self, *wanted: str) -> str:
        return self.tokens.pop() if self.peek() in wanted else ""

    def whole(self) -> Terms:
        value = self.sum()
        if self.tokens:
            raise self.error(f"{quote(self.peek())} is out of place")
        return value

    def sum(self) -> Terms:
        total: Terms = {}
        sign = self.take("+", "-") or "+"
        while sign:
            for power, coefficient in self.product().items():
                self.add(total, power, coefficient if sign == "+" else -coefficient)
            sign = self.take("+", "-")
        return total

    def product(self) -> Terms:
        value = self.power()
        while (operator := self.take("*", "/")) or self.peek() in ("x", "("):
            factor = self.power()
            if operator == "/":
                if list(factor) != [0]:
                    raise self.error("it divides by x or by zero (for a queue, use type mm1)")
                factor = {0: 1 / factor[0]}
            value = self.times(value, factor)
        return value

    def power(self) -> Terms:
        base = self.atom()
        if not self.take("^", "**"):
            return base
        terms = self.atom()
        exponent = terms.get(0, _ZERO)
        if any(terms) or exponent.denominator != 1 or exponent < 0:
            raise self.error("a power is not a whole number (type bpr takes any power)")
        if exponent > MAX_DEGREE:
            raise self.error(f"a power is above the limit of {MAX_DEGREE}")
        value = {0: _ONE}
        for _ in range(int(exponent)):
            value = self.times(value, base)
        return value

    def atom(self) -> Terms:
        if self.take("x"):
            return {1: _ONE}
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
        number = rational(self.tokens.pop(), "a number in the latency")
        return {0: number} if number else {}

    def times(self, left: Terms, right: Terms) -> Terms:
        self.products += len(left) * len(right)
        if self.products > MAX_PRODUCTS:
            raise self.error(f"multiplying it out takes more than {MAX_PRODUCTS:,} products")
        product: Terms = {}
        for i, a in left.items():
            for j, b in right.items():
                self.add(product, i + j, a if b is _ONE else a * b)
        return product

    def add(self, terms: Terms, power: int, coefficient: Fraction) -> None:
        if power > MAX_DEGREE:
            raise self.error(f"its degree is above the limit of {MAX_DEGREE}")
        total = terms.pop(power) + coefficient if power in terms else coefficient
        # Powers of powers would otherwise build numbers that fill the memory.
        if (abs(total.numerator) | total.denominator).bit_length() > 4 * MAX_DIGITS:
            raise self.error(f"a coefficient grows past {MAX_DIGITS} digits")
        if total:
            terms[power] = total
