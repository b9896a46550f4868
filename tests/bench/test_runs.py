"""What becomes of one run. On Pigou's roads a toll t costs 1 − t + t², and the optimum is 3/4."""

import csv
import sys
from importlib import metadata
from pathlib import Path

import pytest

from tollopt import bench

OWN = Path(__file__).with_name("own_methods.py")


@pytest.fixture(scope="module")
def benchmark(suite_of, own, tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    (folder / "broken.json").write_text('{"arcs": [')
    suite = suite_of(
        *("tenth", "quarter", "scheme_only", "over_the_limit", "false_proof", "loose"),
        *("raises", "exits", "killed", "leaves_a_trace"),
        {"method": f"{OWN}:leaves_a_trace", "name": "second trace"},
        {"method": f"{OWN}:from_start", "start": f"{OWN}:quarter"},
        {"method": lambda problem, options: {"fast": 0.2}, "name": "=1+1 <b>$x$|"},
        {"method": "system-optimum"},
        {"method": "equilibrium"},
    )
    pigou = suite["problems"][0]
    suite["problems"] += [
        {**pigou, "sizes": [2], "methods": [own.hangs], "time_limit": 0.2, "grace": 1},
        {**pigou, "sizes": [3], "methods": [own.greedy], "memory_limit_mb": 300},
        {**pigou, "sizes": [4], "methods": [own.compiles_and_builds]},
        {**pigou, "sizes": [5], "methods": [{"method": own.exits, "max_size": 4}]},
        {"file": folder / "broken.json", "methods": ["auto"]},
    ]
    return bench.run(suite, folder / "out", jobs=2)


@pytest.fixture(scope="module")
def rows(benchmark):
    return {row["method"]: row for row in benchmark.rows if row["status"] != "skipped"}


def test_a_heuristic_is_scored_against_the_best_of_all(rows):
    row = rows["tenth"]
    assert (row["status"], row["checked"], row["exact"]) == ("feasible", True, True)
    assert (row["cost"], row["best_known"]) == pytest.approx((0.91, 0.8125))
    assert row["gap_to_best"] == pytest.approx(0.12)
    assert (row["saving"], row["saving_lost"]) == pytest.approx((0.36, 0.39))
    assert row["seconds_to_best"] is None
    assert rows["best"]["seconds_to_best"] == rows["best"]["seconds"]


def test_a_loose_equilibrium_gains_nothing(rows):
    row = rows["loose"]
    assert row["stated_cost"] < 0.8125 - 4e-9
    assert row["cost"] == row["tight_cost"] == 0.8125


@pytest.mark.parametrize(
    ("method", "status", "words"),
    [
        ("choosy", "refused", "needs a ring road"),
        ("over_the_limit", "wrong", "limit"),
        ("false_proof", "wrong", "its bound 0.91 is above the checked cost of best"),
        ("raises", "error", "ZeroDivisionError"),
        ("exits", "crash", "exited (7) while solving"),
        ("killed", "crash", "signal 9"),
        ("hangs", "timeout", "killed after"),
        ("greedy", "out_of_memory", "300 MiB"),
        ("auto", "bad_input", "broken.json"),
    ],
)
def test_a_failure_is_a_row(rows, method, status, words):
    assert rows[method]["status"] == status
    assert words in rows[method]["message"]
    assert rows[method]["gap_to_best"] is None


def test_refusals_and_limits_are_no_faults(benchmark):
    faulty = {row["method"] for row in benchmark.faults}
    assert faulty == {"over_the_limit", "false_proof", "raises", "exits", "killed", "auto"}
    assert [row["size"] for row in benchmark.rows if row["status"] == "skipped"] == [5]


def test_what_a_run_prints_is_kept(benchmark, rows):
    log = (benchmark.folder / rows["raises"]["log"]).read_text()
    assert "about to divide" in log
    assert "return 1 / 0" in log


def test_a_timeout_ends_the_processes_that_the_method_started(benchmark, rows, eventually, is_gone):
    if not rows["hangs"]["log"]:
        pytest.skip("the run was killed before it started its helper")
    helper = int((benchmark.folder / rows["hangs"]["log"]).read_text())
    eventually(lambda: is_gone(helper))


def test_runs_share_no_state(rows):
    assert rows["leaves_a_trace"]["cost"] == rows["second trace"]["cost"] == 0.91
    assert not hasattr(sys, "trace_of_a_run")


def test_compiling_and_building_are_timed_apart(rows):
    row = rows["compiles_and_builds"]
    assert row["compile_seconds"] >= 0.5
    assert row["build_seconds"] >= 0.05
    assert row["build_seconds"] + row["solve_seconds"] == pytest.approx(row["seconds"])


def test_a_start_is_handed_over(rows):
    assert rows["from_start"]["cost"] == 0.8125
    assert rows["from_start"]["start_seconds"] > 0


def test_equilibria_are_timed_but_do_not_compete(rows):
    assert (rows["equilibrium"]["status"], rows["equilibrium"]["cost"]) == ("converged", 1)
    assert (rows["system-optimum"]["cost"], rows["system-optimum"]["best_known"]) == (0.75, None)


def test_the_csv_has_one_row_a_run_with_versions_and_hardware(benchmark):
    with (benchmark.folder / "results.csv").open(encoding="utf-8") as file:
        table = list(csv.DictReader(file))
    assert [r["status"] for r in table] == list(benchmark.to_frame()["status"])
    for row in (row for row in table if row["status"] != "skipped"):
        assert row["highspy"] == metadata.version("highspy")
        assert row["cpu"]
        assert int(row["cores"]) >= 1
    assert "'=1+1 <b>$x$|" in [row["method"] for row in table]


def test_the_summary_and_the_pictures_keep_names_as_text(benchmark):
    summary = (benchmark.folder / "summary.md").read_text(encoding="utf-8")
    assert r"| =1+1 \<b\>\$x\$\| | feasible |" in summary
    assert "| 36.00% | 64.00% | 39.00% |" in summary
    assert "<b>" not in benchmark._repr_html_()
    assert set(benchmark.pictures) == {"profiles", "growth", "gaps"}
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in benchmark.pictures.values())
