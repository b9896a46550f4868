import json
from pathlib import Path

import pytest

from tollopt import Method, bench
from tollopt.cli import main

OWN = Path(__file__).with_name("own_methods.py")
pytestmark = pytest.mark.usefixtures("no_pictures")


@pytest.fixture
def suite(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.toml").write_text(
        'methods = ["sweep"]\npreload = []\n[[problems]]\nfile = "example:pigou"\n'
    )
    return ["bench", "s.toml", "-o", "out"]


def test_a_fault_fails_only_a_strict_run(suite, capsys):
    suite += ["--method", f"{OWN}:raises"]
    assert main([*suite, "--json"]) == 0
    runs = json.loads(capsys.readouterr().out)["runs"]
    assert [run["status"] for run in runs] == ["optimal", "error"]
    assert main([*suite, "--strict"]) == 1
    printed = capsys.readouterr()
    assert "raises on pigou: error, ZeroDivisionError" in printed.out
    assert "kept from before: 2" in printed.err


def test_a_dry_run_lists_and_writes_nothing(suite, capsys):
    assert main([*suite, "--dry-run", "--time-limit", "4", "--method", "auto"]) == 0
    assert "2 runs, whose time limits add up to 8 s" in capsys.readouterr().out
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["-o", "s.toml"], "cannot write to the folder s.toml"),
        (["--jobs", "0"], "jobs is"),
        (["--time-limit", "-1"], "above 0"),
        (["--jobs", "2", "--scheduler", ""], "Leave out jobs"),
        (["--scheduler", ""], "Dask"),
    ],
)
def test_bad_options_exit_with_2(suite, capsys, more, words):
    assert main([*suite, *more]) == 2
    assert words in capsys.readouterr().err


def test_python_takes_problems_and_methods_as_objects(own, tmp_path):
    suite = {"problems": [own.pigou()], "methods": ["sweep"], "preload": []}
    benchmark = bench.run(suite, tmp_path, methods=[Method("flat", lambda p, o: {"fast": 0.2})])
    assert list(benchmark.to_frame()["cost"]) == pytest.approx([0.8125, 0.84])
