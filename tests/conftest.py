import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder that holds the public `networks/` and the toll `cases/` on them."""
    folder = os.environ.get("TOLLOPT_DATA")
    if not folder:
        pytest.skip("set TOLLOPT_DATA to a folder that holds the public test networks")
    path = Path(folder).resolve()
    return path.parent if (path / "SiouxFalls").is_dir() else path
