"""Every way in which whole players can make up given loads."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from tollopt.atomic.game import Assignment, Game
from tollopt.atomic.roads import Path
from tollopt.game import Clock

_REMEMBERED = 20_000_000  # numbers, in the dead ends that a search keeps


class Splitter:
    """Solves "players on paths = loads" in whole numbers, by backtracking.

    Each group's players and each arc's load is a stock that must be used up exactly. With
    `by_class`, each class has a stock of its own on every arc.
    """

    def __init__(self, game: Game, paths: Sequence[Sequence[Path]], by_class: bool = False) -> None:
        self._players = [group.players for group in game.groups]
        self._classes = list(dict.fromkeys(g.user_class for g in game.groups)) if by_class else [""]
        self._choices: list[tuple[tuple[int, Path], list[tuple[int, int]]]] = []
        for g, group in enumerate(game.groups):
            layer = self._classes.index(group.user_class) if by_class else 0
            first = len(game.groups) + layer * len(game.arcs)
            for path in paths[g]:
                uses = [(g, 1), *((first + a, group.weight) for a in path)]
                self._choices.append(((g, path), uses))

    def splits(
        self,
        loads: Sequence[int] | Mapping[str, Sequence[int]],
        clock: Clock,
        allowed: Callable[[int, Path], bool] = lambda g, path: True,
    ) -> Iterator[Assignment]:
        """The assignments with these loads that put groups only on paths `allowed` to them."""
        rows = [loads[name] for name in self._classes] if isinstance(loads, Mapping) else [loads]
        stock = [*self._players, *(load for row in rows for load in row)]
        choices = [c for c in self._choices if all(stock[s] >= each for s, each in c[1])]
        last = {s: i for i, (_, uses) in enumerate(choices) for s, _ in uses}
        if any(left and s not in last for s, left in enumerate(stock)):
            return
        taken: Assignment = {}
        verdicts: dict[int, bool] = {}
        dead_ends: set[tuple[int, ...]] = set()
        found = 0

        def attempts(i: int) -> Iterator[bool]:
            """Put each possible number of players on choice i, and take them off again."""
            key, uses = choices[i]
            most = min(stock[s] // each for s, each in uses)
            if any(last[s] == i and stock[s] != most * each for s, each in uses):
                return
            forced = any(last[s] == i for s, _ in uses)
            if most and i not in verdicts:
                verdicts[i] = allowed(*key)
            state, found_before = () if forced or not most else (i, *stock), found
            if state in dead_ends:
                return
            fewest = most if forced else 1
            for players in range(most, fewest - 1, -1) if most and verdicts[i] else ():
                taken[key] = players
                for s, each in uses:
                    stock[s] -= players * each
                yield True
                for s, each in uses:
                    stock[s] += players * each
                del taken[key]
            if not (most and forced):
                yield True
            if state and found == found_before and len(dead_ends) * len(state) < _REMEMBERED:
                dead_ends.add(state)

        stack, turns = [attempts(0)], 0
        while stack and ((turns := turns + 1) % 1000 or not clock.expired):
            if not next(stack[-1], False):
                stack.pop()
            elif len(stack) < len(choices):
                stack.append(attempts(len(stack)))
            else:
                found += 1
                yield dict(taken)
