"""The exact equilibrium of several classes on affine arcs.

Take the arcs from the highest toll down: classes fill them in order of sensitivity. A *shot*
guesses the first arc's latency. Each arc then takes the flow that this latency allows, and the
next arc is slower by the fall in toll times the sensitivity of whoever is next in line. A higher
guess carries more flow, and the shot that carries the demand is the equilibrium.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from tollopt.parallel.steps import Steps, record

LATENCY, CARRIED = 0, 1
# (latency, flow so far) at each stage: entry 2a is before arc a fills, and 2a + 1 is after.
Shot: TypeAlias = list[tuple[Fraction, Fraction]]


@dataclass(frozen=True)
class Range:
    """Arcs by falling toll, with the sensitivities α_j and the demands R_j up to each."""

    lines: Sequence[tuple[Fraction, Fraction]]
    tolls: Sequence[Fraction]
    alphas: Sequence[Fraction]
    reached: Sequence[Fraction]

    def shoot(self, start: Shot, most: bool = False) -> Shot:
        """Finish a shot. A tie carries the least it can, or at the first stage the `most`."""
        shot = list(start)
        latency, carried = shot[-1]
        for stage in range(len(start) - 1, 2 * len(self.lines) - 1):
            a, between = divmod(stage, 2)
            slope, intercept = self.lines[a]
            if between:
                find = bisect_right if most else bisect_left
                alpha = self.alphas[find(self.reached, carried, hi=len(self.alphas) - 1)]
                latency += alpha * (self.tolls[a] - self.tolls[a + 1])
            elif latency > intercept or (most and latency == intercept):
                carried += (latency - intercept) / slope if slope else 2 * self.reached[-1]
            shot.append((latency, carried))
            most = False
        return shot

    def bends(self, stage: int) -> tuple[int, Sequence[Fraction]]:
        """The coordinate, and its values, at which a stage stops being linear."""
        a, between = divmod(stage, 2)
        if between:
            return CARRIED, self.reached[:-1] if self.tolls[a] != self.tolls[a + 1] else ()
        return LATENCY, [self.lines[a][1]]


def exact_flows(arcs: Range, steps: Steps = None) -> list[Fraction]:
    """The flows of the cheapest equilibrium, in the order of `arcs`.

    Two shots bracket it. Stage by stage, the bracket shrinks until no bend lies between them.
    Every blend of the two is then a shot, so one of those carries the demand exactly.
    """
    demand = arcs.reached[-1]
    slope, intercept = arcs.lines[0]
    guesses = (-arcs.alphas[-1] * arcs.tolls[0] - 1, intercept + 2 * slope * demand + 1)
    bracket = [arcs.shoot([(guess, Fraction(0))]) for guess in guesses]

    def narrow(stage: int, share: Fraction, sides: Sequence[bool]) -> None:
        start = _blend(bracket[0][: stage + 1], bracket[1], share)
        for most in sides:
            shot = arcs.shoot(start, most)
            record(steps, "shot", first_latency=shot[0][LATENCY], carries=shot[-1][CARRIED])
            too_much = shot[-1][CARRIED] > demand
            bracket[too_much] = shot
            if too_much:
                break

    for stage in range(2 * len(arcs.lines) - 1):
        axis, bends = arcs.bends(stage)
        jumps = axis == CARRIED or not arcs.lines[stage // 2][0]
        for bend in bends:
            # Halving first keeps bends that come in order from costing a shot each.
            for halve in (True, False):
                low, high = (shot[stage][axis] for shot in bracket)
                if low < bend < high or (jumps and low == bend < high):
                    share = Fraction(1, 2) if halve else (bend - low) / (high - low)
                    narrow(stage, share, (False, True) if jumps and not halve else (False,))
    low, high = (shot[-1][CARRIED] for shot in bracket)
    shot = _blend(bracket[0], bracket[1], (demand - low) / (high - low))
    return [shot[i + 1][CARRIED] - shot[i][CARRIED] for i in range(0, len(shot), 2)]


def _blend(low: Shot, high: Shot, share: Fraction) -> Shot:
    return [
        (y + share * (z - y), p + share * (q - p))
        for (y, p), (z, q) in zip(low, high, strict=False)
    ]
