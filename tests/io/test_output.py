import csv
import os
import stat
from fractions import Fraction

import pytest

import tollopt
from tollopt.io import ensure_writable, write_table, write_whole

NAMES = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\t=1"]


def fail(*_):
    raise OSError(28, "No space left on device")


def test_a_failed_write_leaves_the_old_file(save, monkeypatch, refused, tmp_path):
    path = save("a.json", "old")
    monkeypatch.setattr(os, "fsync", fail)
    with refused("a.json", "No space left"):
        write_whole(path, "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.json", "old")]


@pytest.mark.parametrize("name", ["gmns", "a.csv"])
def test_files_that_belong_together_are_all_written_or_none(
    roads, monkeypatch, refused, tmp_path, name
):
    outcomes = iter([int, int, fail])
    monkeypatch.setattr(os, "fsync", lambda descriptor: next(outcomes)(descriptor))
    with refused("No space left"):
        tollopt.write(roads, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_unwritable_paths_are_found_without_writing(save, refused, tmp_path):
    ensure_writable(tmp_path / "new.json")
    assert not list(tmp_path.iterdir())
    for path, words in [
        (tmp_path, "folder"),
        (tmp_path / "missing" / "a.json", "no folder"),
        (save("file", "") / "a.json", "no folder"),
        (tmp_path / ("long" * 99), "cannot be written"),
    ]:
        with refused(words):
            ensure_writable(path)


@pytest.mark.skipif(os.name != "posix", reason="needs links, modes and pipes")
def test_links_permissions_and_pipes_are_kept(save, tmp_path):
    real, link, pipe = save("real", "old"), tmp_path / "link", tmp_path / "pipe"
    real.chmod(0o640)
    link.symlink_to(real)
    write_whole(link, "é")
    assert link.is_symlink()
    assert (real.read_bytes(), stat.S_IMODE(real.stat().st_mode)) == ("é".encode(), 0o640)
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as listener:
        write_whole(pipe, b"heard")
        assert listener.read() == b"heard"


def test_names_stay_text_in_csv(tmp_path):
    write_table(tmp_path / "a.csv", ["=head"], [NAMES, ["-5", -0.5, Fraction(1, 4), None, "a\rb"]])
    with (tmp_path / "a.csv").open(newline="") as stream:
        rows = list(csv.reader(stream))
    assert rows == [["'=head"], [f"'{name}" for name in NAMES], ["-5", "-0.5", "0.25", "", "a\rb"]]


def test_names_stay_text_in_xlsx(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    write_table(tmp_path / "a.xlsx", NAMES, [[0.5, float("inf"), "bell\a", "#N/A", None]])
    names, values = openpyxl.load_workbook(tmp_path / "a.xlsx").active.rows
    assert [(cell.value, cell.data_type) for cell in names] == [(name, "s") for name in NAMES]
    assert [cell.value for cell in values] == [0.5, "inf", "bell\ufffd", "#N/A", None]
    assert values[3].data_type == "s"
