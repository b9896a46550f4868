import warnings
from contextlib import contextmanager

import pytest

import tollopt


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file in the test's folder, and return its path."""

    def save(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def refused():
    """Expect an InputError whose message has all the given words."""

    @contextmanager
    def refused(*words):
        with warnings.catch_warnings(action="ignore"), pytest.raises(tollopt.InputError) as caught:
            yield
        for word in words:
            assert word in str(caught.value)

    return refused


@pytest.fixture
def roads():
    """Arc 1 leads from 5 to 6, arc 2 back, and the parallel arcs 3 and 4 from 6 to 7."""
    ends = [(5, 6), (6, 5), (6, 7), (6, 7)]
    arcs = [tollopt.Arc(a, u, v, f"{a} + x", length=a) for a, (u, v) in enumerate(ends, start=1)]
    return tollopt.Problem(arcs, [tollopt.Demand(5, 7, 10)])
