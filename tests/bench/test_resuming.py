import json
import signal
import subprocess
import sys

import pytest

import tollopt
from tollopt import bench
from tollopt.bench.journal import open_journal
from tollopt.bench.suite import read_suite

pytestmark = pytest.mark.usefixtures("no_pictures")


def test_an_interrupted_suite_resumes(suite_of, tmp_path):
    def interrupt(done, total, row):
        if done == 2:
            raise KeyboardInterrupt

    suite = suite_of("tenth", "quarter", seeds=[0, 1])
    with pytest.raises(KeyboardInterrupt):
        bench.run(suite, tmp_path, progress=interrupt)
    assert "Unfinished: 2 of 4 runs" in (tmp_path / "summary.md").read_text()
    first = json.loads((tmp_path / "runs.jsonl").read_text().splitlines()[0])
    assert first["tolls"] == {"fast": 0.1}
    with (tmp_path / "runs.jsonl").open("a") as file:
        file.write('{"run": "torn by a power c')

    counts = []
    resumed = bench.run(suite, tmp_path, progress=lambda done, total, row: counts.append(done))
    assert (counts, resumed.resumed) == ([3, 4], 2)
    assert resumed.rows[0]["seconds"] == first["seconds"]
    assert [row["cost"] for row in resumed.rows] == [0.91, 0.8125] * 2
    assert bench.run(suite, tmp_path).rows == resumed.rows

    afresh = bench.run(suite_of("tenth"), tmp_path, fresh=True)
    assert (afresh.resumed, len(afresh.rows)) == (0, 1)


def test_a_row_is_stale_when_its_code_data_or_limits_change(tmp_path, own):
    files = {
        "mine.py": "def flat(problem, options):\n    return {'fast': 0.1}\n",
        "limits.csv": "id,max_toll\nfast,1\n",
        "roads.json": tollopt.io.problem_to_json(own.pigou()),
        "suite.toml": 'methods = ["mine.py:flat"]\ntime_limit = 1\n'
        '[[problems]]\nfile = "roads.json"\nmax_tolls = "limits.csv"\n',
    }

    def key(changed=""):
        for name, text in files.items():
            (tmp_path / name).write_text(text.replace("1", "2") if name == changed else text)
        return read_suite(tmp_path / "suite.toml").jobs[0].key("software")

    assert key() == key()
    assert len({key(name) for name in ["", *files]}) == 1 + len(files)


@pytest.mark.parametrize(
    ("named", "beside"),
    [("a_net.tntp", "a_trips.tntp"), ("arcs.csv", "trips.csv"), (".", "demand.csv")],
)
def test_a_row_is_stale_when_the_demand_beside_its_network_changes(tmp_path, named, beside):
    def key(written, text):
        (tmp_path / written).write_text(text)
        return read_suite({"methods": "auto", "problems": [tmp_path / named]}).jobs[0].key("")

    if named != ".":
        (tmp_path / named).touch()
    assert key(beside, "1") == key("summary.md", "") != key(beside, "2")


def test_a_function_is_known_by_its_code_and_the_values_that_it_uses(suite_of):
    def key(source):
        names = {"__name__": "__main__"}
        exec(source, names)
        return read_suite(suite_of(names["mine"])).jobs[0].key("software")

    cell = "TOLL = 0.1\ndef half(): return TOLL / 2\ndef mine(p, o): return {'fast': half()}"
    assert key(cell) == key(f"\n\n{cell}")
    assert len({key(cell), key(cell.replace("0.1", "0.2")), key(cell.replace("/ 2", "/ 3"))}) == 3


def test_two_benchmarks_cannot_share_a_folder(suite_of, tmp_path):
    with open_journal(tmp_path, False), pytest.raises(tollopt.InputError, match="another bench"):
        bench.run(suite_of("tenth"), tmp_path, fresh=True)


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_command_leaves_no_run_behind(tmp_path, eventually, is_gone, stop, code):
    flag = tmp_path / "flag"
    (tmp_path / "mine.py").write_text(
        "import os, time\n"
        "def waits(problem, options):\n"
        "    print(os.getpid(), file=open('part', 'w'), flush=True)\n"
        "    os.rename('part', 'flag')\n"
        "    time.sleep(600)\n"
    )
    (tmp_path / "s.toml").write_text(
        'methods = ["mine.py:waits"]\nproblems = ["example:pigou"]\npreload = []\ntime_limit = 600'
    )
    with subprocess.Popen(
        [sys.executable, "-m", "tollopt", "bench", "s.toml", "-o", "out"],
        cwd=tmp_path,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        eventually(lambda: flag.exists() or command.poll() is not None)
        command.send_signal(stop)
    assert command.returncode == code
    eventually(lambda: is_gone(int(flag.read_text())))
    assert not (tmp_path / "out" / "runs.jsonl").read_text()
