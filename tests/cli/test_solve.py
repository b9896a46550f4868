import json
import signal
from pathlib import Path

import pytest

import tollopt
from tollopt.cli import progress

MINE = """
import os, signal, time, warnings
import tollopt

def noisy(problem, options):
    print("from Python")
    os.write(1, b"from C\\n")
    warnings.warn("mind the gap", tollopt.TolloptWarning)
    return {"fast": 0.1}

def endless(problem, options):
    signal.raise_signal(signal.SIGINT)
    assert options.clock.expired
    return {"fast": 0.1}

def deaf(problem, options):
    signal.raise_signal(signal.SIGINT)
    signal.raise_signal(signal.SIGINT)

def spy(problem, options):
    open("ran", "w").close()
    return {}

def spoil(problem, options):
    os.mkdir("r.json")
    return {}

def resume(problem, options):
    return tollopt.Answer(options.start)

def remote(problem, options):
    return {"fast": options.executor.submit(abs, -0.25).result()}

greedy = lambda problem, options: {"fast": 9}
broken = lambda problem, options: 1 / 0
empty = lambda problem, options: tollopt.Answer()
"""


@pytest.fixture(autouse=True)
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)


def test_the_summary_speaks_to_a_planner(cli):
    done = cli("solve example:two-classes")
    assert done.code == 0
    for words in ("Optimal", "75.00%", "Revenue", "limit binds", "Who gains", "leisure"):
        assert words in done.out


def test_a_written_result_passes_and_a_changed_one_fails(cli):
    printed = cli("solve example:two-classes --json -o r.json -o r.csv").json
    written = json.loads(Path("r.json").read_text())
    assert printed.items() < written.items()
    assert Path("r.csv").read_text().count("\n") == 3
    assert cli("check example:two-classes r.json").code == 0
    Path("r.json").write_text(json.dumps(written | {"cost": 0.8}))
    failed = cli("check example:two-classes r.json --json")
    assert (failed.code, failed.json["ok"]) == (1, False)
    assert "stated cost is 0.8" in failed.json["failures"][0]


def test_problem_options_reach_the_problem(cli):
    Path("limits.csv").write_text("id,max_toll\nfast,1/4\n")
    Path("classes.csv").write_text("class,share,sensitivity\nrich,0.5,0.5\npoor,0.5,1\n")
    options = "--max-tolls limits.csv --classes classes.csv"
    result = cli(f"solve example:pigou {options} --json -o r.json").json
    assert result["arcs"][0]["class_flows"] == {"rich": 0.5, "poor": 0.25}
    assert cli(f"check example:pigou r.json {options}").code == 0
    other = cli("check example:pigou r.json")
    assert other.code == 2
    assert "r.json: the result is for another problem" in other.err


def test_booths_and_step_restrict_the_tolls(cli):
    result = cli("solve example:pigou --booths 1 --step 0.3 --json").json
    assert [arc["toll"] for arc in result["arcs"]] == pytest.approx([0.6, 0])
    assert result["cost"] == pytest.approx(0.76)


def test_a_search_may_replace_the_result_that_it_starts_from(cli):
    cli("solve example:two-classes -o r.json")
    again = cli("solve example:two-classes --method mine.py:resume --start r.json -o r.json --json")
    assert (again.json["method"], again.json["cost"]) == ("resume", 0.8125)


def test_only_json_reaches_standard_output(cli):
    done = cli("solve example:pigou --method mine.py:noisy --json")
    assert done.json["cost"] == pytest.approx(0.91)
    for words in ("from Python", "from C", "warning: mind the gap"):
        assert words in done.err


def test_long_work_shows_its_best_cost(capfd, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0.01)
    heard = ""
    with progress.working("Solving") as status:
        status(tollopt.game.Progress(1, 12.5, 10))
        while "cost 12.5, bound 10" not in heard and status.seconds < 60:
            heard += capfd.readouterr().err
    assert "cost 12.5, bound 10" in heard


@pytest.fixture
def keyboard():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("keyboard")
def test_ctrl_c_gives_the_best_answer_so_far_and_a_second_aborts(cli):
    done = cli("solve example:pigou --method mine.py:endless --json -o r.json")
    assert (done.code, done.json["details"]) == (0, {"interrupted": True})
    assert cli("check example:pigou r.json").code == 0
    aborted = cli("solve example:pigou --method mine.py:deaf")
    assert (aborted.code, aborted.out) == (130, "")


@pytest.mark.parametrize("output", ["missing/r.json", ".", "mine.py/r.json", "map.geojson"])
def test_an_output_that_cannot_be_written_stops_the_solve_from_starting(cli, output):
    done = cli(f"solve example:pigou --method mine.py:spy -o {output}")
    assert done.code == 2
    assert not Path("ran").exists()


def test_a_write_that_fails_afterwards_loses_nothing_else(cli):
    done = cli("solve example:pigou --method mine.py:spoil -o r.json -o other.json --json")
    assert (done.code, done.json["cost"]) == (2, 1)
    assert tollopt.read_result("other.json").cost == 1


@pytest.mark.parametrize(
    ("method", "code", "words"),
    [("greedy", 3, "above its limit"), ("broken", 3, "ZeroDivisionError"), ("empty", 1, "")],
)
def test_a_failure_is_never_a_result(cli, method, code, words):
    done = cli(f"solve example:two-classes --method mine.py:{method}")
    assert done.code == code
    assert words in done.err
    assert "Cost" not in done.out


def test_the_scheduler_becomes_the_executor(cli):
    from distributed import LocalCluster

    settings = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **settings) as cluster:
        address = cluster.scheduler_address
        done = cli(f"solve example:pigou --method mine.py:remote --scheduler {address} --json")
    assert done.json["cost"] == 0.8125
