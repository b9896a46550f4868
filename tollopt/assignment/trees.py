"""Shortest-path trees that start from the last tree's order of nodes.

If every node comes after its parent, one pass gives all distances with no heap. Prices change
little between rounds, so Dijkstra's algorithm has only a few labels left to mend.
"""

from typing import NamedTuple

import numpy as np

from tollopt.assignment.compiled import step
from tollopt.assignment.network import INDEX, Graph, Network


class Tree(NamedTuple):
    """Each node's distance and last arc, with the room that finding them takes."""

    distance: np.ndarray
    via: np.ndarray
    heap_key: np.ndarray
    heap_node: np.ndarray
    placed: np.ndarray
    before: np.ndarray
    stack: np.ndarray


def empty_tree(network: Network) -> Tree:
    nodes, pushes = network.nodes, 2 * network.arcs + 2
    return Tree(
        np.empty(nodes),
        np.empty(nodes, INDEX),
        np.empty(pushes),
        np.empty(pushes, INDEX),
        np.empty(nodes, np.bool_),
        np.empty(nodes, INDEX),
        np.empty(nodes, INDEX),
    )


@step
def grow(graph: Graph, cost: np.ndarray, root: int, order: np.ndarray, tree: Tree) -> None:
    """Fill `tree` from `root`. Any `order` of the nodes will do; it is left better."""
    distance, via = tree.distance, tree.via
    for node in range(len(distance)):
        distance[node] = np.inf
    distance[root] = 0.0
    for v in order:
        best, last = distance[v], INDEX(0)
        for i in range(graph.first_in[v], graph.first_in[v + 1]):
            a = graph.entering[i]
            reach = distance[graph.tail[a]] + cost[a]
            last = a if reach < best else last
            best = min(best, reach)
        distance[v], via[v] = best, last
    size = 0
    for a in range(len(cost)):
        reach, v = distance[graph.tail[a]] + cost[a], graph.head[a]
        if reach < distance[v]:
            distance[v], via[v] = reach, a
            size = _push(tree, size, reach, v)
    if size:
        _dijkstra(graph, cost, tree, size)
        _parents_first(graph, root, order, tree)


@step
def _dijkstra(graph: Graph, cost: np.ndarray, tree: Tree, size: int) -> None:
    distance = tree.distance
    while size:
        label, u = tree.heap_key[0], tree.heap_node[0]
        size = _pop(tree, size)
        if label > distance[u]:
            continue
        for i in range(graph.first_out[u], graph.first_out[u + 1]):
            a = graph.leaving[i]
            reach, v = label + cost[a], graph.head[a]
            if reach < distance[v]:
                distance[v], tree.via[v] = reach, a
                size = _push(tree, size, reach, v)


@step
def _parents_first(graph: Graph, root: int, order: np.ndarray, tree: Tree) -> None:
    """Move each node's ancestors ahead of it, and otherwise keep the order."""
    for i in range(len(order)):
        tree.before[i], tree.placed[i] = order[i], False
    count = 0
    for v in tree.before:
        depth = 0
        while not tree.placed[v]:
            tree.placed[v], tree.stack[depth] = True, v
            depth += 1
            if v != root and tree.distance[v] < np.inf:
                v = graph.tail[tree.via[v]]
        for i in range(depth):
            order[count] = tree.stack[depth - 1 - i]
            count += 1


@step
def _push(tree: Tree, size: int, label: float, node: int) -> int:
    key, nodes, i = tree.heap_key, tree.heap_node, size
    while i and key[(i - 1) >> 1] > label:
        parent = (i - 1) >> 1
        key[i], nodes[i] = key[parent], nodes[parent]
        i = parent
    key[i], nodes[i] = label, node
    return size + 1


@step
def _pop(tree: Tree, size: int) -> int:
    key, nodes, size = tree.heap_key, tree.heap_node, size - 1
    label, node, i = key[size], nodes[size], 0
    while 2 * i + 1 < size:
        child = 2 * i + 1
        child += key[child + 1] < key[child]
        if key[child] >= label:
            break
        key[i], nodes[i] = key[child], nodes[child]
        i = child
    key[i], nodes[i] = label, node
    return size
