import json
from pathlib import Path

import pytest

import tollopt
from tollopt import instances
from tollopt.cli.app import COMMANDS


def test_equilibrium_under_tolls_and_at_the_optimum(cli):
    Path("tolls.csv").write_text("id,toll\nfast,0.1\n")
    tolled = cli("equilibrium example:pigou --tolls tolls.csv --json").json
    assert (tolled["status"], tolled["exact"]["cost"]) == ("converged", "91/100")
    best = cli("equilibrium example:pigou --system-optimum --json -o best.json").json
    assert best["cost"] == 0.75
    assert cli("check example:pigou best.json").code == 0


def test_a_result_lends_its_tolls_to_the_same_network_only(cli):
    cli("solve example:two-classes -o r.json")
    assert cli("equilibrium example:pigou --tolls r.json --json").json["cost"] == 0.8125
    refused = cli("equilibrium example:braess --tolls r.json")
    assert refused.code == 2
    assert "arc 'fast'" in refused.err


def test_induce_says_yes_with_0_and_no_with_1(cli):
    no = cli("induce example:two-classes --json")
    assert (no.code, no.json["status"]) == (1, "not_inducible")
    Path("flows.csv").write_text("id,flow\nfast,0.8\nslow,0.2\n")
    yes = cli("induce example:two-classes --flows flows.csv --minimize revenue --json -o r.json")
    assert (yes.code, yes.json["status"]) == (0, "inducible")
    assert yes.json["arcs"][0]["toll"] == pytest.approx(0.2)
    assert cli("check example:two-classes r.json").code == 0


def test_explain_gives_each_refusal(cli):
    rows = {row["method"]: row for row in cli("explain example:two-classes --json").json["methods"]}
    assert rows["descent"]["applies"]
    assert "`fast` has 1/4" in rows["subnetwork"]["reason"]
    assert rows["subnetwork"]["reason"] in cli("explain example:two-classes").out


def test_examples_are_listed(cli):
    assert [row["name"] for row in cli("examples --json").json] == list(tollopt.examples())
    assert "example:braess" in cli("examples").out


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        ("partition 3 1 1 2 2 1", instances.partition([3, 1, 1, 2, 2, 1])),
        ("weighted-partition 2 2", instances.weighted_partition([2, 2])),
        ("partition --items 4 --seed 3", instances.FAMILIES["partition"](4, seed=3)),
        (
            "parallel 5 --classes 3 --demand 1/3",
            instances.parallel_arcs(5, classes=3, demand="1/3"),
        ),
        ("grid 2 3 --two-way --seed 1", instances.grid(2, 3, two_way=True, seed=1)),
        ("series-parallel 6 --players atomic", instances.series_parallel(6, players="atomic")),
        ("random --seed 9 --network general", instances.random_game(9, network="general")),
    ],
)
def test_generate_prints_or_writes_the_problem(cli, words, problem):
    Path("printed.json").write_text(cli(f"generate {words}").out)
    assert cli(f"generate {words} -o written.json --json").json["files"] == ["written.json"]
    for file in ("printed.json", "written.json"):
        assert tollopt.read(file).fingerprint == problem.fingerprint


@pytest.mark.parametrize("out", ["nine.json", "nine_net.tntp", "nine"])
def test_convert_keeps_the_answer(cli, out):
    assert cli(f"convert example:nine-node {out}").code == 0
    assert cli(f"equilibrium {out} --json").json["cost"] == pytest.approx(2455.8699, abs=1e-3)


def test_a_table_of_a_gmns_folder_is_not_written_over(cli):
    cli("convert example:nine-node nine")
    before = Path("nine/link.csv").read_text()
    assert cli("equilibrium nine -o nine/link.csv").code == 2
    assert Path("nine/link.csv").read_text() == before


def test_cross_check_agrees(cli):
    done = cli("cross-check example:five-players --method enumeration --method atomic-sweep --json")
    assert (done.code, done.json["verdict"]) == (0, "agree")
    assert [(row["method"], row["cost"]) for row in done.json["results"]] == [
        *(("enumeration", 19), ("atomic-sweep", 19))
    ]


def test_random_cross_checks_save_a_conflict_that_repeats(cli):
    Path("mine.py").write_text("import tollopt\nboast = lambda p, o: tollopt.Answer(bound=2)\n")
    methods = "--method enumeration --method mine.py:boast"
    done = cli(f"cross-check --random 30 --seed 1 --players atomic {methods} --json")
    assert (done.code, done.json["verdict"], done.json["games"]) == (1, "conflict", 30)
    assert len(json.loads(Path(done.json["saved"]).read_text())["demands"]) == 1
    again = cli(f"cross-check {done.json['saved']} {methods}")
    assert again.code == 1
    assert "boast claims the bound 2" in again.out


@pytest.mark.parametrize("what", ["example:five-players", "--random 1 --players atomic"])
def test_a_cross_check_that_a_crash_cuts_short_exits_with_3(cli, what):
    Path("mine.py").write_text("broken = lambda p, o: 1 / 0\n")
    done = cli(f"cross-check {what} --method enumeration --method mine.py:broken")
    assert done.code == 3
    assert "broken failed: ZeroDivisionError" in done.out


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(cli, name):
    done = cli(f"{name} --help")
    assert (done.code, done.out.split()[:3]) == (0, ["Usage:", "tollopt", name])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve nowhere.json", "nowhere.json"),
        ("solve example:pigeon", "pigou"),
        ("solve example:pigou --method swep", "Did you mean 'sweep'"),
        ("solve example:pigou --method enumeration", "needs atomic players"),
        ("solve example:pigou --method lost.py:f", "lost.py"),
        ("solve example:pigou --method math:pi", "is no method"),
        ("solve example:pigou --time-limit soon", "--time-limit"),
        ("solve example:pigou --time-limit nan", "time limit"),
        ("solve example:pigou --gap -1", "gap"),
        ("solve example:pigou --booths -1", "booths"),
        ("solve example:pigou --step 0", "step"),
        ("solve example:pigou --solver gurobi", "highs or scip"),
        ("solve example:pigou --max-toll -1", "negative"),
        ("solve p.json -o p.json", "is an input"),
        ("solve p.json -o -", "--json"),
        ("convert p.json p.json", "is an input"),
        ("induce example:pigou --minimize noise", "revenue"),
        ("check p.json p.json", "is no result"),
        ("check p.json lost.json", "lost.json"),
        ("cross-check", "either a PROBLEM or --random"),
        ("cross-check p.json --random 3", "either a PROBLEM or --random"),
        ("cross-check --random 0", "1 or more"),
        ("cross-check --random 2 --max-toll 1", "--max-toll"),
        ("generate grid 3 --clases 2", "no option --clases"),
        ("generate partition 1.5 2", "whole number"),
        ("generate ring 4", "no family 'ring'"),
        ("generate partition", "WEIGHT"),
        ("generate partition 1 0", "weight"),
        ("generate partition 1 -2", "weight"),
        ("generate partition 1 2 --classes 2", "--classes"),
        ("generate grid 1 2 3", "ROWS [COLUMNS]"),
        ("slove", "slove"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(cli, line, words):
    tollopt.write(tollopt.example("pigou"), "p.json")
    done = cli(f"{line} --json")
    assert (done.code, done.out) == (2, "")
    assert words in done.err


def test_a_name_cannot_command_the_terminal(cli):
    name = "\x1b[2J[red]é"
    problem = tollopt.Problem([tollopt.Arc(name, "s", "t", "x")], [tollopt.Demand("s", "t", 1)])
    tollopt.write(problem, "p.json")
    assert "\\x1b[2J[red]é" in cli("solve p.json").out
    assert cli("solve p.json --json").json["arcs"][0]["id"] == name
