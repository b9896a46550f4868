"""Forks: the choices between two stretches of road that the known routes leave open.

Each pair's other routes are set against its busiest. Thousands of pairs then differ in the very
same arcs, and make one variable: the flow that moves from the fork's cheap side to its dear side,
the one with more toll. Insensitive drivers go first, so the tolls add a convex, piecewise linear
term, with a piece for each class. Classes thus trade places at once, however small the tolls.
"""

from typing import NamedTuple

import numpy as np

from tollopt.assignment.compiled import kernel, step
from tollopt.assignment.network import INDEX, Trips
from tollopt.assignment.routes import Routes


class Forks(NamedTuple):
    """Fork j's dear side is arcs[sides[2j]:sides[2j + 1]], and its cheap side follows.

    Its pieces are first[j]:first[j + 1]. While the flow moved is between low[i] and high[i], each
    further unit pays toll[i], in time.
    """

    sides: np.ndarray
    arcs: np.ndarray
    first: np.ndarray
    low: np.ndarray
    high: np.ndarray
    toll: np.ndarray


class Members(NamedTuple):
    """The choices between a `dear` and a `cheap` route, and the most that may move each way.

    order[first[i]:first[i + 1]] are the members of piece i.
    """

    dear: np.ndarray
    cheap: np.ndarray
    fork: np.ndarray
    sensitivity: np.ndarray
    ahead: np.ndarray
    back: np.ndarray
    order: np.ndarray
    first: np.ndarray


def gather(
    trips: Trips, routes: Routes, price: np.ndarray, tolls: np.ndarray
) -> tuple[Forks, Members]:
    """The forks that the routes open, and who stands at each."""
    size = int(routes.first[-1]) - len(trips.sink)
    whole, real = np.empty((6, size + 1), INDEX), np.empty((6, size))
    members = Members(*whole[:3, :size], *real[:3], whole[3, :size], whole[4])  # type: ignore[call-arg]
    table = np.zeros(2 << size.bit_length(), INDEX)
    count, length = _match(trips, routes, members, table, whole[5])
    sides, first = np.zeros(2 * count + 1, INDEX), np.zeros(count + 1, INDEX)
    forks = Forks(sides, np.empty(length, INDEX), first, *real[3:])
    _fill(routes, price, tolls, whole[5], members, forks)
    return forks, members


@step
def _match(
    trips: Trips, routes: Routes, members: Members, table: np.ndarray, founder: np.ndarray
) -> tuple[int, int]:
    """List each route against its pair's busiest, and number the distinct differences.

    For now, `dear` is the route and `cheap` the busiest. A fork's `founder` is its first member.
    """
    size = count = length = 0
    mask = len(table) - 1
    for k in range(len(trips.root)):
        for p in range(trips.first[k], trips.first[k + 1]):
            low, high = np.int64(routes.first[p]), np.int64(routes.first[p + 1])
            busiest = low
            for r in range(low + 1, high):
                busiest = r if routes.flow[r] > routes.flow[busiest] else busiest
            for r in range(low, high):
                if r == busiest:
                    continue
                members.dear[size], members.cheap[size] = r, busiest
                members.sensitivity[size] = trips.sensitivity[k]
                name = abs(_difference(routes, members, size))
                slot = name & mask
                while table[slot]:
                    if abs(_difference(routes, members, founder[table[slot] - 1])) == name:
                        break
                    slot = (slot + 1) & mask
                if not table[slot]:
                    founder[count], table[slot] = size, count + 1
                    count += 1
                    length += np.int64(routes.end[r] - routes.begin[r])
                    length += np.int64(routes.end[busiest] - routes.begin[busiest])
                members.fork[size] = table[slot] - 1
                size += 1
    return count, length


@step
def _difference(routes: Routes, members: Members, i: int) -> int:
    return routes.key[members.dear[i]] - routes.key[members.cheap[i]]


@kernel
def _fill(
    routes: Routes,
    price: np.ndarray,
    tolls: np.ndarray,
    founder: np.ndarray,
    members: Members,
    forks: Forks,
) -> None:
    count = len(forks.first) - 1
    name, time, money = np.empty(count, np.int64), np.empty(count), np.empty(count)
    seen = np.zeros(len(price), np.int64)
    for j in range(count):
        dear, cheap = members.dear[founder[j]], members.cheap[founder[j]]
        for _ in range(2):
            ahead = _only_on(routes, dear, cheap, price, tolls, seen, forks, 2 * j)
            behind = _only_on(routes, cheap, dear, price, tolls, seen, forks, 2 * j + 1)
            name[j] = routes.key[dear] - routes.key[cheap]
            time[j], money[j] = ahead[0] - behind[0], ahead[1] - behind[1]
            if money[j] >= 0.0:
                break
            dear, cheap = cheap, dear
    _allot(routes, members, name, time, money)
    _cut_into_pieces(members, money, np.zeros(count + 1, np.int64), forks)


@step
def _only_on(
    routes: Routes,
    route: int,
    other: int,
    price: np.ndarray,
    tolls: np.ndarray,
    seen: np.ndarray,
    forks: Forks,
    side: int,
) -> tuple[float, float]:
    """List the arcs of `route` that `other` lacks as one side. Returns their time and toll."""
    for i in range(routes.begin[other], routes.end[other]):
        seen[routes.arcs[i]] = other + 1
    at, time, money = np.int64(forks.sides[side]), 0.0, 0.0
    for i in range(routes.begin[route], routes.end[route]):
        a = routes.arcs[i]
        if seen[a] != other + 1:
            forks.arcs[at] = a
            at, time, money = at + 1, time + price[a], money + tolls[a]
    forks.sides[side + 1] = at
    return time, money


@step
def _allot(
    routes: Routes, members: Members, name: np.ndarray, time: np.ndarray, money: np.ndarray
) -> None:
    """Share out each busiest route's flow among its rivals, so that forks move independently."""
    low, size = 0, len(members.fork)
    while low < size:
        busiest, high = members.cheap[low], low
        best, gain, total = low, np.inf, 0.0
        while high < size and members.cheap[high] == busiest:
            j = members.fork[high]
            extra = time[j] + members.sensitivity[high] * money[j]
            extra = extra if _difference(routes, members, high) == name[j] else -extra
            if extra < gain:
                best, gain = high, extra
            members.ahead[high] = 1.0 if extra < 0.0 or routes.flow[members.dear[high]] else 0.1
            total += members.ahead[high]
            high += 1
        members.ahead[best] += total
        for i in range(low, high):
            members.ahead[i] *= routes.flow[busiest] / (2.0 * total)
            members.back[i] = routes.flow[members.dear[i]]
            if _difference(routes, members, i) != name[members.fork[i]]:
                members.dear[i], members.cheap[i] = busiest, members.dear[i]
                members.ahead[i], members.back[i] = members.back[i], members.ahead[i]
        low = high


@step
def _cut_into_pieces(members: Members, money: np.ndarray, ends: np.ndarray, forks: Forks) -> None:
    # A counting sort by fork keeps the members in order of sensitivity.
    for j in members.fork:
        ends[j + 1] += 1
    for j in range(len(money)):
        ends[j + 1] += ends[j]
    for i in range(len(members.fork)):
        members.order[ends[members.fork[i]]] = i
        ends[members.fork[i]] += 1
    piece, start = -1, 0
    for j in range(len(money)):
        edge = 0.0
        for at in range(start, ends[j]):
            edge -= members.back[members.order[at]]
        for at in range(start, ends[j]):
            i = members.order[at]
            toll = members.sensitivity[i] * money[j]
            if at == start or toll != forks.toll[piece]:
                piece += 1
                members.first[piece], forks.low[piece], forks.toll[piece] = at, edge, toll
            edge += members.back[i] + members.ahead[i]
            forks.high[piece] = edge
        forks.high[piece] = max(edge, 0.0)
        forks.first[j + 1], start = piece + 1, ends[j]
    members.first[piece + 1] = start


@step
def hand_out(
    forks: Forks, members: Members, moved: np.ndarray, flow: np.ndarray, paying: np.ndarray
) -> None:
    """Carry each fork's move out on its members' routes, and keep h = Σ α·f in `paying`."""
    for j in range(len(moved)):
        weighted = 0.0
        for piece in range(forks.first[j], forks.first[j + 1]):
            mine = members.order[members.first[piece] : members.first[piece + 1]]
            if moved[j] >= forks.high[piece] or moved[j] <= forks.low[piece]:
                left = np.inf if moved[j] >= forks.high[piece] else -np.inf
            elif forks.first[j + 1] - forks.first[j] == 1:
                left = moved[j]
            else:
                left = moved[j] - forks.low[piece]
                for i in mine:
                    left -= members.back[i]
            for i in mine:
                if left == 0.0:
                    break
                share = min(max(left, -members.back[i]), members.ahead[i])
                flow[members.dear[i]] = _less(flow[members.dear[i]], -share)
                flow[members.cheap[i]] = _less(flow[members.cheap[i]], share)
                left, weighted = left - share, weighted + share * members.sensitivity[i]
        for at in range(forks.sides[2 * j], forks.sides[2 * j + 2]):
            paying[forks.arcs[at]] += weighted if at < forks.sides[2 * j + 1] else -weighted


@step
def _less(flow: float, taken: float) -> float:
    """flow − taken, without the crumb that rounding may leave."""
    return flow - taken if flow - taken > 1e-15 * flow else 0.0
