from fractions import Fraction

import pytest

import tollopt
from tollopt import BPR
from tollopt.io import read_flows, read_tntp

pytestmark = pytest.mark.filterwarnings("error::tollopt.TolloptWarning")

HEADER = (
    "~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;"
)
# From 1 to 2 it takes 2 through zone 3, and 10 through node 4.
NET = f"""<NUMBER OF ZONES> 3
<NUMBER OF NODES> 4
<FIRST THRU NODE> 4
<NUMBER OF LINKS> 4
<END OF METADATA>

{HEADER}
\t1\t3\t100\t7\t1\t0\t4\t50\t0\t1\t;
\t3\t2\t100\t7\t1\t0\t4\t50\t0\t1\t;
\t1\t4\t100\t2.5\t5\t0.15\t4\t50\t0\t1\t;
\t4\t2\t100\t2.5\t5\t0.15\t4\t50\t0\t1\t;
"""
TRIPS = """<NUMBER OF ZONES> 3
<TOTAL OD FLOW> 130.5
<END OF METADATA>

Origin 1
  2 : 100.0;  3 : 20;
Origin 3
  2 : 10.5;
"""
FIRST = "\t1\t3\t100\t7\t1\t0\t4\t50\t0\t1\t;"
LAST = "\t4\t2\t100\t2.5\t5\t0.15\t4\t50\t0\t1\t;"


@pytest.fixture
def read(save):
    def read(net=NET, trips=TRIPS, **options):
        save("town_trips.tntp", trips)
        return tollopt.read(save("town_net.tntp", net), **options)

    return read


def test_links_trips_and_zones(read):
    problem = read()
    assert problem.arcs[2] == tollopt.Arc("3", 1, 4, BPR(5, 100, "0.15", 4), length="5/2")
    trips = [(d.origin, d.destination, d.amount) for d in problem.demands]
    assert trips == [("1", "2", 100), ("1", "3", 20), ("3", "2", 10.5)]
    assert (problem.zones, problem.name) == ({"1", "2", "3"}, "town")


def test_routes_do_not_pass_through_zones(read):
    assert tollopt.equilibrium(read()).cost == pytest.approx(100 * 11.5 + 30.5)
    open_zones = read(NET.replace("<FIRST THRU NODE> 4\n", ""))
    assert tollopt.equilibrium(open_zones).cost == pytest.approx(100 * 2 + 30.5)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("\t;", ""),
        ("\t;", ";"),
        ("\t", "  "),
        ("\t1\t;", "\t0.00000\t;"),
        ("\tspeed", ""),
        ("\tlink_type", ""),
        ("\ttoll", ""),
        ("\tpower", ""),
        (HEADER, ""),
        (
            HEADER,
            "~ Init node Term node Capacity Length Free Flow Time B Power Speed limit Toll Type",
        ),
        ("METADATA>", "METADATA> and some words\nmore words"),
        ("<END OF", "<ORIGINAL HEADER>~ Tail Head\n<Made by> us\n<END OF"),
        ("<END OF METADATA>", ""),
        (FIRST, "\t1\t3\t100\t7\t1\t0\t4\t\t0\t1\t;"),
        (FIRST, "~ a comment\n 1.0 03 1E+02 7 1 0.00000E+00 4 50 0 1 ; ~ another"),
        ("\t50\t0\t1\t;", ""),
    ],
)
def test_spellings_of_the_same_network(read, old, new):
    assert read(NET.replace(old, new)) == read()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("130.5", "1.3e+002"),
        ("<TOTAL OD FLOW> 130.5\n", ""),
        ("Origin 3", "Origin 2\n\n~ nobody lives here\nOrigin\t3"),
        ("3 : 20;", "3:20 ~ a comment"),
        ("3 : 20;", "3 : 20; 99 : 0.0;"),
        ("130.5\n<END OF METADATA>\n\nOrigin 1", "137.5\n<END OF METADATA>\nOrigin 1\n1 : 7;"),
    ],
)
def test_spellings_of_the_same_trips(read, old, new):
    assert read(trips=TRIPS.replace(old, new)) == read()


def test_zero_times_and_cycles(read):
    net = NET.replace("\t7\t1\t0\t", "\t7\t0\t0.15\t").replace("LINKS> 4", "LINKS> 6")
    problem = read(net + "4 5 1 0 0 0 0 0 0 1;\n5 4 1 0 0 0 0 0 0 1;\n")
    assert tollopt.equilibrium(problem).cost == pytest.approx(100 * 11.5)


def test_tiny_factors_and_odd_powers(read):
    arcs = read(NET.replace(LAST, "4 2 1 1 5 4e-71 16.8").replace(FIRST, "1 3 1 1 2 0 0")).arcs
    assert arcs[3].latency == BPR(5, 1, Fraction(4, 10**71), Fraction(84, 5))
    assert (arcs[0].latency(0), arcs[0].latency(9)) == (2, 2)


def test_node_ids_near_two_to_the_31(read):
    problem = read(
        NET.replace("\t1\t4\t", "\t1\t2147483000\t").replace("\t4\t2", "\t2147483000\t2")
    )
    assert problem.arcs[3].tail == "2147483000"


@pytest.mark.parametrize(
    "link", ["1 2 100 1 inf 0.15 4", "1 2 0 1 0 0.15 4", "1\t2\t0\t0\t\t0.15\t4\t0\t0\t0"]
)
def test_closed_links_are_left_out_and_keep_their_numbers(read, link):
    with pytest.warns(tollopt.TolloptWarning, match="links '1' .* closed"):
        problem = read(NET.replace(FIRST, f"{link}\n{FIRST}").replace("LINKS> 4", "LINKS> 5"))
    assert [arc.id for arc in problem.arcs] == ["2", "3", "4", "5"]


def test_no_capacity_is_needed_where_b_is_0(read):
    assert read(NET.replace("\t1\t3\t100", "\t1\t3\t0")).arcs[0].latency(50) == 1


def test_the_toll_column_warns_unless_it_has_a_weight(read):
    net = NET.replace(LAST, "4 2 100 2.5 5 0.15 4 50 30 1")
    with pytest.warns(tollopt.TolloptWarning, match="--toll-weight"):
        ignored = read(net)
    assert ignored == read(net, toll_weight=0) == read()
    weighted = read(net, toll_weight="0.02", distance_weight=0.04)
    assert [arc.latency(0) for arc in weighted.arcs[2:]] == [Fraction("5.1"), Fraction("5.7")]
    assert weighted.arcs[3].latency(100) == Fraction("6.45")


def test_speed_and_lanes_are_not_toll_and_type(read):
    net = NET.replace("speed\ttoll\tlink_type", "critical_speed\tspeed\tlanes")
    assert read(net.replace("\t50\t0\t1\t;", "\t50\t60\t2\t;")) == read()


def test_parallel_links_need_ids(read, save, refused):
    net = NET.replace("LINKS> 4", "LINKS> 5") + LAST + "\n"
    with refused("limits.csv, row 2", "ambiguous", "'4', '5'"):
        read(net, max_tolls=save("limits.csv", "from,to,max_toll\n4,2,1\n"))
    problem = read(net, max_tolls=save("limits.csv", "id,max_toll\n5,1\n"))
    assert [arc.max_toll for arc in problem.arcs] == [0, 0, 0, 0, 1]


@pytest.mark.parametrize("header", ["", "Node\tX\tY\t;\n"])
def test_files_beside_the_network(save, header, tmp_path):
    save("Town_trips_am.tntp", TRIPS)
    save("Town_Nodes.tntp", header + "1\t-96.5\t43\t;\n2 3 4\n")
    save("Townsville_trips.tntp", "not these")
    problem = tollopt.read(save("Town_Net.tntp", NET))
    assert (len(problem.demands), problem.coordinates) == (3, {"1": (-96.5, 43), "2": (3, 4)})
    assert tollopt.read(tmp_path) == problem == read_tntp(tmp_path / "Town_Net.tntp")


def test_the_trips_file_is_never_guessed(save, refused):
    net = save("town_net.tntp", NET)
    with refused("town_trips.tntp", "--trips"):
        tollopt.read(net)
    save("town_trips_am.tntp", TRIPS)
    evening = save("town_trips_pm.tntp", "Origin 1\n2 : 7;")
    with refused("town_trips_am.tntp", "town_trips_pm.tntp", "--trips"):
        tollopt.read(net)
    assert tollopt.read(net, trips=evening).total_demand == 7
    with refused("holds trips"):
        tollopt.read(save("town_trips_am.tntp", TRIPS))
    with refused("holds a network"):
        tollopt.read(net, trips=net)


def test_a_damaged_node_file_only_warns(read, save):
    save("town_node.tntp", "1 2 3\n2 5")
    with pytest.warns(tollopt.TolloptWarning, match="line 2"):
        assert not read().coordinates


@pytest.mark.parametrize(
    ("net", "words"),
    [
        (NET.replace(LAST, ""), ["3 links of the 4", "truncated"]),
        (NET[:-20], ["line 11", "truncated"]),
        (NET.replace(LAST + "\n", "4 2 100 2.5 5 0.15 4."), ["line 11", "truncated"]),
        (NET[:40], ["0 links", "truncated"]),
        (NET.replace("2.5\t5", "2.5\tnan"), ["line 10 (arc '3')", "not a finite number"]),
        (NET.replace("\t1\t4\t100", "\t1\t4\t-100"), ["line 10 (arc '3')", "negative"]),
        (NET.replace("2.5\t5", "2.5\t"), ["line 10 (arc '3')", "free_flow_time"]),
        (NET.replace("\t1\t4\t", "\t1\t4.5\t"), ["line 10", "whole number"]),
    ],
)
def test_bad_networks(read, refused, net, words):
    with refused("town_net.tntp", *words):
        read(net)


@pytest.mark.parametrize(
    ("trips", "words"),
    [
        (TRIPS[: TRIPS.index("Origin 3")], ["sum to 120", "truncated"]),
        (TRIPS[:-7], ["line 8", "truncated"]),
        (TRIPS.replace("3 : 20", "9 : 20"), ["line 6", "node '9'"]),
        (TRIPS.replace("3 : 20", "2 : 20"), ["line 6", "duplicate"]),
        (TRIPS.replace("3 : 20", "3 : -20"), ["line 6", "from 1 to 3", "negative"]),
        (TRIPS.replace("Origin 1\n", ""), ["line 5", "no origin"]),
        (TRIPS.replace("Origin 3\n  2", "Origin 2\n  1"), ["from '2' to '1' is unreachable"]),
    ],
)
def test_bad_trips(read, refused, trips, words):
    with refused("town_trips.tntp", *words):
        read(trips=trips)


def test_counts_that_are_too_small_only_warn(read):
    with pytest.warns(tollopt.TolloptWarning, match="sum to 130.5"):
        read(trips=TRIPS.replace("130.5", "99"))
    with pytest.warns(tollopt.TolloptWarning, match="it has 4") as caught:
        read(NET.replace("LINKS> 4", "LINKS> 3"))
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("folder", "arcs", "pairs", "zones"),
    [
        ("Braess-Example", 5, 1, 0),
        ("NineNode", 18, 4, 4),
        ("SiouxFalls", 76, 528, 0),
        ("Berlin-Friedrichshain", 523, 506, 23),
        ("Anaheim", 914, 1406, 38),
        ("Barcelona", 2522, 7922, 110),
        ("Winnipeg", 2836, 4344, 147),
        ("Chicago-Sketch", 2950, 93135, 0),
        ("Berlin-Center", 28376, 49688, 865),
    ],
)
def test_the_public_networks(data, folder, arcs, pairs, zones):
    problem = tollopt.read(data / "networks" / folder)
    assert (len(problem.arcs), len(problem.demands), len(problem.zones)) == (arcs, pairs, zones)


@pytest.mark.parametrize(
    ("folder", "weight"), [("Anaheim", None), ("Barcelona", None), ("Chicago-Sketch", "0.04")]
)
def test_latencies_are_the_published_costs_at_the_published_flows(data, folder, weight):
    problem = tollopt.read(data / "networks" / folder, distance_weight=weight)
    (published,) = (data / "networks" / folder).glob("*_flow.tntp")
    flows = read_flows(published, problem)
    costs = [float(line.split()[3]) for line in published.read_text().splitlines()[1:] if line]
    assert [arc.latency(float(flows[arc.id])) for arc in problem.arcs] == pytest.approx(costs)
