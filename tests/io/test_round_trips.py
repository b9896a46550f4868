from fractions import Fraction
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tollopt
from tollopt import BPR, MM1, Arc, Demand, Problem, Table

CASES = Path(__file__).parents[2] / "benchmarks" / "cases"

pytestmark = pytest.mark.filterwarnings("ignore::tollopt.TolloptWarning")

NAMES = [
    "1",
    "07",
    "a b",
    "=1+1",
    "-5",
    "-x",
    "'@a",
    'say "hi"',
    "a,b;c",
    "é\n北",
    "NaN",
    "to",
    "# 1",
]
amounts = st.fractions("1/7", 50, max_denominator=12) | st.sampled_from(["1.234", "1e-30", 1200])
formulas = st.one_of(
    st.builds(tollopt.Polynomial, st.lists(amounts | st.just(0), max_size=4)),
    st.builds(BPR, amounts, amounts, amounts, st.sampled_from([0, 1, 4, "4.5"]), st.integers(0, 1)),
    st.builds(MM1, st.just(10**5), amounts, st.integers(0, 1)),
)


@st.composite
def problems(draw):
    """A chain of two steps with parallel arcs, awkward names, and every optional field."""
    names = st.sampled_from(NAMES)
    nodes = draw(st.lists(names, min_size=3, max_size=3, unique=True))
    atomic = draw(st.booleans())
    arcs = [
        Arc(
            arc_id,
            *(nodes[:2] if a % 2 else nodes[1:]),
            draw(formulas | st.just(Table(range(1, 20))) if atomic else formulas),
            draw(amounts | st.sampled_from([0, "inf"])),
            group=draw(st.none() | names),
            factor=draw(st.just(1) | amounts),
            length=draw(st.none() | amounts),
            name=draw(st.none() | names),
        )
        for a, arc_id in enumerate(draw(st.lists(names, min_size=2, max_size=4, unique=True)))
    ]
    classes = st.sampled_from([(1, None), ("1/3", None), ("1.234", "=A1"), (2, "5")])
    sizes = st.integers(1, 3) if atomic else amounts
    demands = [
        Demand(draw(st.sampled_from(nodes[:2])), nodes[2], draw(sizes), *draw(classes), weight)
        for weight in draw(st.lists(st.integers(1, 1 + atomic), min_size=1, max_size=3))
    ]
    points = draw(st.sampled_from([{}, {nodes[0]: (-1.234, 1e-7), nodes[2]: (0.1 + 0.2, 5)}]))
    players = "atomic" if atomic else "nonatomic"
    return Problem(
        arcs, demands, players, zones=nodes[: draw(st.integers(0, 1))], coordinates=points
    )


def assert_same(copy, problem):
    assert copy.arcs == problem.arcs
    assert copy.fingerprint == problem.fingerprint
    assert copy.coordinates.keys() == problem.coordinates.keys()
    for node, point in problem.coordinates.items():
        assert copy.coordinates[node] == pytest.approx(point, rel=1e-15)


@pytest.mark.parametrize("name", ["p.json", "gmns", "p.csv", "p.xlsx"])
@settings(max_examples=30)
@given(problem=problems())
def test_files_keep_the_whole_problem(tmp_path_factory, name, problem):
    if name.endswith("xlsx"):
        pytest.importorskip("openpyxl")
    path = tmp_path_factory.mktemp("trip") / name
    written = tollopt.write(problem, path)
    assert set(written) == {file for file in path.parent.rglob("*") if file.is_file()}
    assert_same(tollopt.read(path), problem)


@given(problems())
def test_frames_and_graphs_keep_the_whole_problem(problem):
    assert_same(tollopt.from_frames(*tollopt.to_frames(problem)), problem)
    assert tollopt.from_networkx(tollopt.to_networkx(problem)) == problem


@pytest.mark.parametrize("example", ["pigou", "braess", "fast-lane"])
def test_tntp_keeps_the_answer(tmp_path, example):
    problem = tollopt.example(example)
    with pytest.warns(tollopt.TolloptWarning, match="nodes' names"):
        tollopt.write(problem, tmp_path / "a.tntp")
    copy = tollopt.read(tmp_path / "a.tntp")
    assert [arc.max_toll for arc in copy.arcs] == [arc.max_toll for arc in problem.arcs]
    assert copy.classes == problem.classes
    tolls = [min(arc.max_toll, a / 8) for a, arc in enumerate(problem.arcs, start=1)]
    before, after = (
        tollopt.equilibrium(p, dict(zip(p.arc_index, tolls, strict=True))) for p in (problem, copy)
    )
    assert after.cost == pytest.approx(before.cost, rel=1e-8)
    assert after.revenue == pytest.approx(before.revenue, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("name", ["a.json", "a_net.tntp", "gmns", "a.csv"])
def test_a_city_with_zones_classes_and_limits(data, tmp_path, name):
    problem = tollopt.read(
        data / "networks" / "Anaheim",
        classes=CASES / "three-classes.csv",
        max_tolls=CASES / "anaheim-50-classes.csv",
    )
    tollopt.write(problem, tmp_path / name)
    assert_same(tollopt.read(tmp_path / name), problem)


def test_tntp_renumbers_zones_first_and_says_what_it_changes(tmp_path):
    arcs = [Arc("a", 1, 9, BPR("1/3", 2, offset=1), 4), Arc("b", 9, 5, "2 + 6*x^3")]
    problem = Problem(arcs, [Demand(1, 5, 2, 3)], zones=[5])
    with pytest.warns(tollopt.TolloptWarning) as caught:
        tollopt.write(problem, tmp_path / "a_net.tntp")
    said = " ".join(str(warning.message) for warning in caught)
    for words in ("'5', '1', '9'", "a_max_tolls.csv", "a_classes.csv", "row number", "rounded"):
        assert words in said
    copy = tollopt.read(tmp_path / "a_net.tntp")
    assert (copy.zones, copy.demands) == ({"1"}, (Demand(2, 1, 2, 3, "all"),))
    for before, after in zip(problem.arcs, copy.arcs, strict=True):
        assert after.latency(3.0) == pytest.approx(before.latency(3.0), rel=1e-15)


def test_tntp_holds_whole_coefficients_exactly(roads, tmp_path):
    tollopt.write(roads.replace(arcs=[Arc(1, 5, 7, "21 + 2*x^2")]), tmp_path / "a.tntp")
    assert tollopt.read(tmp_path / "a.tntp").arcs[0].latency(Fraction(5)) == 71


def test_tntp_refuses_what_it_cannot_hold(roads, tmp_path, refused):
    uneven = [Demand(5, 7, 1, 1, "a"), Demand(6, 7, 1, 2, "b")]
    for changes, words in [
        ({"players": "atomic"}, "atomic players"),
        ({"arcs": [Arc("q", 5, 7, MM1(99))]}, "arc 'q'"),
        ({"arcs": [Arc("p", 5, 7, "1 + x + x^2")]}, "arc 'p'"),
        ({"demands": uneven}, "shares differ"),
    ]:
        with refused("a.tntp", "TNTP cannot hold", words, "JSON"):
            tollopt.write(roads.replace(**changes), tmp_path / "a.tntp")
    assert not list(tmp_path.iterdir())


def test_gmns_says_what_other_programs_will_miss(tmp_path):
    with pytest.warns(tollopt.TolloptWarning, match="cannot hold latency, max_toll, class"):
        tollopt.write(tollopt.example("fast-lane"), tmp_path / "out.v2", "gmns")
    link = pd.read_csv(tmp_path / "out.v2" / "link.csv").iloc[0]
    at_2 = link.VDF_fftt1 * (1 + link.VDF_alpha1 * (2 / link.VDF_cap1) ** link.VDF_beta1)
    assert at_2 == pytest.approx(tollopt.example("fast-lane").arcs[0].latency(2))


def test_tables_let_no_names_merge(tmp_path, refused):
    problem = Problem([Arc("a", "1", "1.0", "x")], [Demand("1", "1.0", 1)])
    with refused("'1', '1.0' apart"):
        tollopt.write(problem, tmp_path / "a.csv")


def test_a_conversion_spares_the_files_of_its_source(roads, tmp_path, refused):
    tollopt.write(roads, tmp_path / "town_net.tntp")
    tollopt.write(roads, tmp_path / "town_net.tntp")
    with refused("town_trips.tntp", "another name"):
        tollopt.write(roads, tmp_path / "town.tntp")
    with refused("'yaml' is not a format"):
        tollopt.write(roads, tmp_path / "town.yaml")


def test_a_graph_as_users_build_it():
    graph = nx.grid_2d_graph(2, 2)
    nx.set_edge_attributes(graph, "x", "time")
    problem = tollopt.from_networkx(graph, {((0, 0), (1, 1)): 2}, latency="time", max_toll=1)
    assert len(problem.arcs) == 8
    assert tollopt.equilibrium(problem).cost == pytest.approx(4)


def test_parallel_edges_keep_their_keys_and_their_limits():
    graph = nx.MultiDiGraph()
    graph.add_edge(0, 1, key="fast", latency="x", max_toll=0.25, source="survey")
    graph.add_edge(0, 1, key="slow", free_flow_time=1, capacity=5, b=0, weight=9)
    problem = tollopt.from_networkx(graph, [Demand(0, 1, 1)])
    assert problem.arcs == (Arc("fast", 0, 1, "x", "1/4"), Arc("slow", 0, 1, BPR(1, 5, 0)))


def test_bad_graphs_and_frames(refused):
    with refused("from 's' to 't'", "'latency'"):
        tollopt.from_networkx(nx.DiGraph([("s", "t")]), {("s", "t"): 1})
    with refused("no demands"):
        tollopt.from_networkx(nx.DiGraph([("s", "t")]))
    arcs = pd.DataFrame({"id": ["a", "b"], "from": "s", "to": "t", "latency": [1, float("nan")]})
    with refused("arcs table, row 2", "arc 'b'", "latency is empty"):
        tollopt.from_frames(arcs, {("s", "t"): 1})
