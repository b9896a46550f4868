import runpy
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

OWN = Path(__file__).with_name("own_methods.py")


@pytest.fixture(scope="session")
def own():
    """The contents of own_methods.py, as if typed into a notebook."""
    return SimpleNamespace(**runpy.run_path(str(OWN)))


@pytest.fixture(scope="session")
def suite_of():
    """A suite on Pigou's roads with the named methods of own_methods.py."""

    def build(*names, **keys):
        methods = [f"{OWN}:{name}" if isinstance(name, str) else name for name in names]
        problems = [{"family": f"{OWN}:pigou", "sizes": [1]}]
        return {"methods": methods, "problems": problems, "preload": [], **keys}

    return build


@pytest.fixture
def no_pictures(monkeypatch):
    """Drawing takes longer than the runs."""
    monkeypatch.setattr("tollopt.bench.plots.pictures", lambda rows: {})


@pytest.fixture(scope="session")
def eventually():
    def wait(condition):
        deadline = time.monotonic() + 300
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    return wait


@pytest.fixture(scope="session")
def is_gone():
    def gone(pid):
        with suppress(psutil.NoSuchProcess):
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        return True

    return gone
