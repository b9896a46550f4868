"""The hash that ties a result to its problem.

Stored results carry it, so the text that is hashed here must never change for an existing problem.
"""

from __future__ import annotations

import hashlib
import json
from typing import TYPE_CHECKING, Any

from tollopt.game.latency import BPR, MM1, Latency, Polynomial, Table
from tollopt.numbers import to_text

if TYPE_CHECKING:
    from tollopt.game.problem import Problem


def fingerprint(problem: Problem) -> str:
    """SHA-256 of the arcs, demand and zones; names, lengths and coordinates are left out."""
    arcs = [
        [a.id, a.tail, a.head, _latency(a.latency), to_text(a.max_toll), a.group, a.factor]
        for a in problem.arcs
    ]
    demands: list[Any]
    if problem.is_atomic:  # routes refer to demands by position, so their order counts
        demands = [
            [d.origin, d.destination, problem.class_of(d), d.sensitivity, d.amount, d.weight]
            for d in problem.demands
        ]
    else:
        demands = sorted(
            [c.origin, c.user_class, c.sensitivity, sorted(c.sinks.items())]
            for c in problem.commodities
        )
    zones = sorted(problem.zones.intersection(problem.nodes))
    text = json.dumps([problem.players, arcs, demands, zones], default=to_text)
    return hashlib.sha256(text.encode()).hexdigest()


def _latency(f: Latency) -> list[Any]:
    match f:
        case Polynomial():
            return ["polynomial", *f.coefficients]
        case BPR():
            return ["bpr", f.free_flow_time, f.capacity, f.b, f.power, f.offset]
        case MM1():
            return ["mm1", f.capacity, f.scale, f.offset]
        case Table():
            return ["table", *f.values]
    raise TypeError(f"unknown kind of latency: {type(f).__name__}")
