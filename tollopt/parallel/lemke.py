"""Small convex quadratic programs in exact arithmetic, by Lemke's pivoting."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

Row: TypeAlias = dict[int, Fraction]
_VALUE, _ARTIFICIAL = -1, -2  # columns, beside those of the n slacks and then the n variables


def minimise(
    squares: Sequence[Fraction],
    prices: Sequence[Fraction],
    constraints: Sequence[tuple[Mapping[int, Fraction], Fraction]],
) -> list[Fraction] | None:
    """The x ≥ 0 of least Σ squares_i·x_i² + prices_i·x_i with row·x ≥ floor for each constraint.

    Squares and prices are 0 or more. None says that no x meets the constraints.
    """
    rows = _optimality_conditions(squares, prices, constraints)
    size = len(rows)
    basis = list(range(size))
    lowest = min(range(size), key=lambda i: (rows[i].get(_VALUE, 0), -i))
    leaving, entering = (lowest if rows[lowest].get(_VALUE, 0) < 0 else None), _ARTIFICIAL
    while leaving is not None:
        _pivot(rows, leaving, entering)
        left, basis[leaving] = basis[leaving], entering
        if left == _ARTIFICIAL:
            break
        entering = (left + size) % (2 * size)
        if (leaving := _blocking(rows, entering)) is None:
            return None
    values = {column: row.get(_VALUE, Fraction(0)) for column, row in zip(basis, rows, strict=True)}
    return [values.get(size + i, Fraction(0)) for i in range(len(prices))]


def _optimality_conditions(
    squares: Sequence[Fraction],
    prices: Sequence[Fraction],
    constraints: Sequence[tuple[Mapping[int, Fraction], Fraction]],
) -> list[Row]:
    """slack − M·(x, multipliers) − artificial = q, where a slack or its variable must be 0."""
    size = len(prices) + len(constraints)
    rows = [{_VALUE: prices[i], size + i: -2 * square} for i, square in enumerate(squares)]
    for row, floor in constraints:
        for i, coefficient in row.items():
            rows[i][size + len(rows)] = coefficient
        rows.append({_VALUE: -floor} | {size + i: -coefficient for i, coefficient in row.items()})
    return [
        {c: v for c, v in row.items() if v} | {i: Fraction(1), _ARTIFICIAL: Fraction(-1)}
        for i, row in enumerate(rows)
    ]


def _blocking(rows: Sequence[Row], entering: int) -> int | None:
    """The ratio test. Ties are broken lexicographically, which rules out cycling."""
    tied = [i for i, row in enumerate(rows) if row.get(entering, 0) > 0]
    for column in range(_VALUE, len(rows)):
        if len(tied) <= 1:
            break
        ratios = [rows[i][column] / rows[i][entering] if column in rows[i] else 0 for i in tied]
        least = min(ratios)
        tied = [i for i, ratio in zip(tied, ratios, strict=True) if ratio == least]
    return tied[0] if tied else None


def _pivot(rows: list[Row], i: int, column: int) -> None:
    pivot = rows[i] = {c: v / rows[i][column] for c, v in rows[i].items()}
    for row in rows:
        if row is not pivot and (factor := row.get(column)):
            for c, v in pivot.items():
                if value := row[c] - factor * v if c in row else -factor * v:
                    row[c] = value
                else:
                    del row[c]
