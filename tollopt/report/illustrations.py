"""The pictures of a report, each with its caption."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from tollopt.report.canvas import map_size
from tollopt.report.findings import Findings
from tollopt.report.layout import has_map, positions
from tollopt.report.network import plot_network
from tollopt.report.parallel import plot_parallel
from tollopt.report.pictures import Drawing, as_element

_WIDTH = 7.0  # inches, about that of a printed page's text
_TALLEST = 5.8  # so that the map fits under the decision
_SMALL, _CITY = 30, 300  # arcs


class Illustration(NamedTuple):
    svg: Markup
    caption: str


def illustration(draw: Drawing, name: str, caption: str, height: float) -> Illustration:
    return Illustration(Markup(as_element(draw, name, caption, (_WIDTH, height))), caption)


def maps(f: Findings) -> Iterator[Illustration]:
    """The whole network, and then a close-up if the tolls crowd into a small part of a city."""
    problem, result = f.problem, f.result if f.result.arcs else None
    if problem.is_parallel:
        yield illustration(partial(plot_parallel, problem, result), "map", _blocks_caption(f), 3.8)
        return
    draw = partial(plot_network, problem, result, before=f.before or result)
    if result is None and len(problem.arcs) <= _SMALL:  # the reason may name arcs
        draw = partial(draw, labels={arc.id: arc.id for arc in problem.arcs})
    across, up = np.ptp(positions(problem), axis=0) if has_map(problem) else (3, 2)
    _, height = map_size(len(problem.nodes), up / (across or up))
    yield illustration(draw, "map", _map_caption(f), min(height, _TALLEST))
    if centre := _centre(f):
        caption = "A close-up of where most tolls are."
        yield illustration(partial(draw, around=centre), "close-up", caption, _TALLEST)


def _blocks_caption(f: Findings) -> str:
    if not f.result.arcs:
        return "Each road's travel time as its flow grows."
    hatching = " Hatching adds the toll, as each class feels it." * bool(f.tolled)
    return f"Each road is as wide as its flow and as high as its travel time.{hatching}"


def _map_caption(f: Findings) -> str:
    caption = "Width shows flow." if f.result.arcs else "The roads, and where tolls are allowed."
    if f.before and f.before is not f.result:
        caption += " Blue roads carry less than without tolls, and orange roads more."
    if f.tolled:
        caption += " A diamond marks a toll, and grows with it."
    if not has_map(f.problem):
        caption += " The problem has no coordinates, so this is a diagram and not a map."
    return caption


def _centre(f: Findings) -> list[str]:
    """The ends of the most central four fifths of the tolls, if they span little of the map."""
    if not f.tolled or len(f.problem.arcs) <= _CITY or not has_map(f.problem):
        return []
    places = positions(f.problem)
    place_of = dict(zip(f.problem.nodes, places, strict=True))
    ends = [node for arc in f.result.arcs if arc.toll for node in (arc.tail, arc.head)]
    points = np.array([place_of[node] for node in ends])
    distances = abs(points - np.median(points, axis=0)).max(axis=1)
    near = distances <= np.quantile(distances, 0.8)
    if np.ptp(points[near], axis=0).max() > 0.5 * np.ptp(places, axis=0).max():
        return []
    return [node for node, is_near in zip(ends, near, strict=True) if is_near]
