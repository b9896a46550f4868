"""How the families draw their latencies, limits and demand. Every number is a short decimal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any

from tollopt.errors import InputError
from tollopt.game import BPR, MM1, Arc, Demand, Latency, Polynomial, Problem, Table
from tollopt.instances.settings import LATENCIES, LIMITS, MAX_SIZE, PLAYERS, one_of, whole
from tollopt.numbers import Number, positive

Pair = tuple[object, object]


@dataclass(frozen=True)
class Recipe:
    """Puts a game on a network. `parallel_arcs` describes the settings."""

    random: Random
    classes: int
    players: str
    limits: str
    latency: str

    def __post_init__(self) -> None:
        whole(self.classes, "classes", most=100)
        one_of(self.players, "players", PLAYERS)
        one_of(self.limits, "limits", LIMITS)
        one_of(self.latency, "latency", LATENCIES)
        if self.latency == "table" and self.players == "nonatomic":
            raise InputError('table latencies are for atomic games. Set players to "atomic".')

    def game(
        self, ends: Sequence[Pair], trips: Sequence[Pair], demand: object, width: int, **rest: Any
    ) -> Problem:
        """Arcs between `ends`, and `demand` shared among the `trips` and the classes.

        `width` is the number of arcs that surely share the load, which sizes the capacities.
        """
        demands = self._demands(trips, demand)
        load = sum((d.amount * d.weight for d in demands), Fraction(0))
        if self.latency == "table" and load * len(ends) > MAX_SIZE:
            raise InputError("the latency tables would be too long. Use fewer arcs or players.")
        # Limits come from a stream of their own, so that changing them keeps the latencies.
        limits = Random(self.random.getrandbits(64))
        arcs = [
            Arc(a, tail, head, self._latency(load, width), self._limit(limits))
            for a, (tail, head) in enumerate(ends, start=1)
        ]
        players = "nonatomic" if self.players == "nonatomic" else "atomic"
        return Problem(arcs, demands, players, **rest)

    def _demands(self, trips: Sequence[Pair], demand: object) -> list[Demand]:
        groups = [(trip, i) for trip in trips for i in range(self.classes)]
        amounts: Sequence[Fraction]
        if self.players == "nonatomic":
            amounts = [positive(demand, "demand") / len(groups)] * len(groups)
        else:
            count = positive(demand, "demand")
            if count.denominator != 1:
                raise InputError("demand counts atomic players. Give a whole number.")
            each, extra = divmod(int(count), len(groups))
            amounts = [Fraction(each + (g < extra)) for g in range(len(groups))]
        demands = []
        for ((origin, sink), i), amount in zip(groups, amounts, strict=True):
            name = f"class {i + 1}" if self.classes > 1 else None
            for weight, part in self._by_weight(amount):
                demands.append(Demand(origin, sink, part, self._sensitivity(i), name, weight))
        return [d for d in demands if d.amount]

    def _by_weight(self, amount: Fraction) -> list[tuple[int, Fraction | int]]:
        """Weighted players come in equal numbers with the weights 3, 2 and 1."""
        if self.players != "weighted":
            return [(1, amount)]
        return [(weight, (amount + weight - 1) // 3) for weight in (3, 2, 1)]

    def _sensitivity(self, i: int) -> Fraction:
        """From 0.5 to 2 in equal ratios: 0.5, 1 and 2 for three classes."""
        if self.classes == 1:
            return Fraction(1)
        return Fraction(round(100 * 2 ** (2 * i / (self.classes - 1) - 1)), 100)

    def _latency(self, load: Fraction, width: int) -> Latency:
        slope, intercept = _decimal(self.random, 50, 200), _decimal(self.random, 0, 1000)
        share = math.ceil(load / width)
        match self.latency:
            case "affine":
                return Polynomial([intercept, slope])
            case "polynomial":
                return Polynomial([intercept, slope / 2, _decimal(self.random, 5, 25)])
            case "bpr":
                return BPR(1 + intercept, slope * share / 2)
            case "mm1":
                return MM1((1 + slope) * share, 10 * share, intercept)
        bend = _decimal(self.random, 0, 25)
        return Table(intercept + slope * n + bend * n * n for n in range(1, int(load) + 1))

    def _limit(self, random: Random) -> Number:
        finite = _decimal(random, 0, 200)
        choices: dict[str, tuple[Number, ...]] = {
            "finite": (finite,),
            "none": (math.inf,),
            "subnetwork": (Fraction(0), math.inf),
            "mixed": (Fraction(0), finite, math.inf),
        }
        return random.choice(choices[self.limits])


def _decimal(random: Random, low: int, high: int) -> Fraction:
    """Uniform between low/100 and high/100, with two decimals."""
    return Fraction(random.randint(low, high), 100)
