"""The record of finished runs, one JSON line each, from which an interrupted suite resumes."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from tollopt.bench.job import Row
from tollopt.errors import InputError


class Journal:
    """`rows` holds every finished run by its job's key."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.rows: dict[str, Row] = {}
        file.seek(0)
        line = b"\n"
        for line in file:
            # A line that a power cut tore is no row, so its run is done again.
            with suppress(ValueError, LookupError, TypeError):
                entry = json.loads(line)
                if entry["status"]:
                    self.rows[entry["run"]] = entry
        if not line.endswith(b"\n"):
            file.write(b"\n")

    def add(self, row: Row) -> None:
        self._file.write(json.dumps(row).encode() + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())
        self.rows[row["run"]] = row


@contextmanager
def open_journal(folder: Path, fresh: bool) -> Iterator[Journal]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / "runs.jsonl").open("a+b")
    except OSError as error:
        raise InputError(
            f"cannot write to the folder {folder}: {error.strerror}. Choose another."
        ) from None
    with file:
        _lock(file, folder)
        if fresh:
            file.truncate(0)
        yield Journal(file)


def _lock(file: BinaryIO, folder: Path) -> None:
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"another benchmark is writing to {folder}. Wait for it, or choose another folder."
        ) from None
    except OSError:
        pass  # some network drives have no locks
