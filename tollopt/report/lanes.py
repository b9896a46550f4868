"""The line that each arc follows on a map, so that no two arcs hide each other.

Points are complex numbers, x + iy: multiplying a direction by −i turns it to the right.
"""

from collections import defaultdict

import numpy as np

_ALONG = np.linspace(0, 1, 25)
_SEARCHED = 200  # the most arcs for which nodes in the way are looked for


def lanes(
    nodes: np.ndarray, ends: np.ndarray, widths: np.ndarray, point: float
) -> list[np.ndarray]:
    """Each arc's line. `widths` are in points, and one point is `point` long on the map.

    Opposite arcs keep to their right, parallel arcs fan out, and an arc bends round a node.
    """
    bundles = defaultdict(list)
    for a, (tail, head) in enumerate(ends.tolist()):
        bundles[min(tail, head), max(tail, head)].append(a)
    lines = [np.empty(0)] * len(ends)
    median = 0.12 * widths.max()  # half the strip between the two directions of a road
    for (u, v), arcs in bundles.items():
        start, end = nodes[u], nodes[v]
        if start == end:
            for turn, a in enumerate(arcs):
                lines[a] = _loop(start, (11 + 5 * turn) * point * (1 if u == v else 0.2))
            continue
        arcs.sort(key=lambda a: ends[a, 0] == u)
        two_way = len(arcs) == 2 and ends[arcs[0], 0] != ends[arcs[1], 0]
        fan = np.zeros(len(arcs))
        if len(arcs) > 1 and not two_way:
            reach = min(0.1 * len(arcs) - 0.06, 0.36)
            fan = np.linspace(-reach, reach, len(arcs))
        if len(ends) <= _SEARCHED and abs(fan).min() < 0.01:
            fan += _detour(start, end, nodes, 9 * point)
        right = -1j * (end - start)
        for a, bend in zip(arcs, fan, strict=True):
            line = _bent(start, end, bend) if bend else np.array([start, end])
            if ends[a, 0] != u:
                line = line[::-1]
            if two_way:
                side = right / abs(right) * (1 if ends[a, 0] == u else -1)
                line = line + side * point * (widths[a] / 2 + median)
            lines[a] = line
    return lines


def at(line: np.ndarray, share: float) -> tuple[complex, complex]:
    """The point at a share of the way along a line, and the direction there."""
    piece, within = divmod(share * (len(line) - 1), 1)
    start, end = line[int(piece)], line[int(piece) + 1]
    return start + within * (end - start), (end - start) / abs(end - start)


def xy(points: object) -> np.ndarray:
    array = np.asarray(points, dtype=complex)
    return np.column_stack([array.real, array.imag])


def _bent(start: complex, end: complex, bend: float) -> np.ndarray:
    """A parabola whose middle lies to the right of the chord, by `bend` of its length."""
    return start + (end - start) * (_ALONG - 4j * bend * _ALONG * (1 - _ALONG))


def _loop(node: complex, radius: float) -> np.ndarray:
    return node + 1j * radius * (1 - np.exp(2j * np.pi * _ALONG))


def _detour(start: complex, end: complex, nodes: np.ndarray, clearance: float) -> float:
    """The bend that takes an arc round a node that lies on it."""
    seen = (nodes - start) / (end - start)
    between = (seen.real > 0.05) & (seen.real < 0.95)
    in_the_way = seen.imag[between & (abs(seen.imag * abs(end - start)) < clearance)]
    if not len(in_the_way):
        return 0.0
    return 0.14 if in_the_way[0] >= 0 else -0.14
