"""The fewest booths that induce given flows, and a floor under their number with no big-M."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from tollopt.game import Options
from tollopt.search.programs.rerouting import OutOfTimeError
from tollopt.search.programs.toll_set import TollSet

_PATIENCE = 1000  # restarts without a gain
_PROOF_PATIENCE = 25  # covers that do not raise the floor


@dataclass
class Booths:
    """Inducing `levels` that toll `count` arcs. No inducing levels toll fewer than `floor`."""

    levels: np.ndarray
    count: int
    floor: int = 0


def fewest_booths(
    tolls: TollSet, start: np.ndarray, options: Options, enough: int | None = None
) -> Booths:
    """Search until the floor is met, gains dry up, or it is known whether `enough` booths do."""
    search = _Search(tolls, start, options, enough)
    with suppress(OutOfTimeError):
        search.offer(search.reweight(np.ones(len(start))))
        for effort in (0.02, 0.2, 1):
            search.restart(effort * _PATIENCE)
            search.prove(effort * _PROOF_PATIENCE)
    return search.best


class _Search:
    def __init__(
        self, tolls: TollSet, start: np.ndarray, options: Options, enough: int | None
    ) -> None:
        self._tolls, self._options, self._enough = tolls, options, enough
        self._sizes = np.diff(tolls.decisions.shares.indptr)  # the arcs of each level
        self._random = np.random.default_rng(options.seed)
        self._cores: list[np.ndarray] = []
        self.best = Booths(start, self._count(start))

    @property
    def _is_done(self) -> bool:
        best, enough = self.best, self._enough
        return best.floor >= best.count or not (enough is None or best.floor <= enough < best.count)

    def _count(self, levels: np.ndarray) -> int:
        return int(self._sizes[levels > 0].sum())

    def offer(self, levels: np.ndarray) -> bool:
        """Keep levels that are no worse, so as to drift along plateaus. True if they are better."""
        count, before = self._count(levels), self.best.count
        if count <= before and self._tolls.induces(levels):
            self.best.levels, self.best.count = levels, count
        return self.best.count < before

    def reweight(self, weights: np.ndarray) -> np.ndarray:
        """Reweighted L1 (Candès, Wakin and Boyd, 2008): small tolls weigh more, and so vanish."""
        levels = self._tolls.least(weights * self._sizes)
        while levels.any():
            softening = 0.1 * levels[levels > 0].mean()
            sparser = self._tolls.least(self._sizes / (levels + softening))
            if self._count(sparser) >= self._count(levels):
                break
            levels = sparser
        return levels

    def restart(self, patience: float) -> None:
        """Make a few of the best booths dear and the others cheap, and reweight from there."""
        idle = 0
        while idle < patience and not self._is_done:
            booths = np.flatnonzero(self.best.levels)
            weights = self._random.lognormal(0, 0.7, len(self._sizes))
            weights[booths] /= self._random.choice([1, 5, 30])
            weights[self._random.choice(booths, self._random.integers(1, 4))] = 30
            idle = 0 if self.offer(self.reweight(weights)) else idle + 1

    def prove(self, rounds: float) -> None:
        """Every answer has a booth in each core, so the least cover of the cores is a floor."""
        idle = 0
        while idle < rounds and not self._is_done:
            opened, floor = self._least_cover()
            idle = 0 if floor > self.best.floor else idle + 1
            self.best.floor = max(self.best.floor, min(floor, self.best.count))
            while not self._is_done and (core := self._core(~opened)) is not None:
                if not core.any():  # rounding has hidden the cause
                    return
                self._cores.append(np.flatnonzero(core))
                popularity = np.bincount(np.concatenate(self._cores), minlength=len(core))
                opened[np.argmax(core * (popularity + self._random.random(len(core))))] = True
            if not self._is_done:
                self.offer(self._tolls.least(np.where(opened, 1e-4, 1.0)))

    def _core(self, closed: np.ndarray) -> np.ndarray | None:
        """A minimal set of the `closed` levels of which one must charge."""
        core = self._tolls.blockers(closed)
        if core is None:
            return None
        for level in self._random.permutation(np.flatnonzero(core)):
            fewer = core & (np.arange(len(core)) != level)
            if core[level] and (smaller := self._tolls.blockers(fewer, known=True)) is not None:
                core = smaller
        return core

    def _least_cover(self) -> tuple[np.ndarray, int]:
        opened = np.zeros(len(self._sizes), bool)
        if not self._cores:
            return opened, 0
        clock = self._options.clock
        with clock.paused():
            import pyomo.environ as pyo

            from tollopt.formulations.solver import Solver

        model: Any = pyo.ConcreteModel("cover")
        model.opens = pyo.Var(np.unique(np.concatenate(self._cores)).tolist(), domain=pyo.Binary)
        model.covers = pyo.ConstraintList(
            rule=[sum(model.opens[k] for k in core.tolist()) >= 1 for core in self._cores]
        )
        model.booths = pyo.Objective(
            expr=sum(int(self._sizes[k]) * opens for k, opens in model.opens.items())
        )
        outcome = Solver(model, self._options.solver, seed=self._options.seed).solve(clock)
        if outcome.status != "optimal":
            raise OutOfTimeError
        opened[[k for k, opens in model.opens.items() if opens.value > 0.5]] = True
        return opened, int(np.ceil(outcome.bound - 1e-4))
