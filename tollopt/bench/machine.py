"""The hardware and the software that a row was measured on."""

import os
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import psutil

from tollopt.bench.job import Row, digest

PACKAGES = ("tollopt", "numpy", "scipy", "numba", "pyomo", "highspy", "pyscipopt")
COLUMNS = ("cpu", "cores", "ram_gb", "os", "python", *PACKAGES, "code")


def machine() -> Row:
    usable = getattr(os, "sched_getaffinity", None)
    return {
        "cpu": _processor(),
        "cores": len(usable(0)) if usable else os.cpu_count(),
        "ram_gb": round(psutil.virtual_memory().total / 2**30),
        "os": f"{platform.system()} {platform.machine()}",
        **software(),
    }


@cache
def software() -> Row:
    """Versions, and as `code` a hash of the solvers' source, which shows edits between releases."""
    package = Path(__file__).parents[1]
    files = [
        file
        for file in sorted(package.rglob("*.py"))
        if file.relative_to(package).parts[0] not in ("bench", "cli", "report")
    ]
    return {
        "python": platform.python_version(),
        **{name: _version(name) for name in PACKAGES},
        "code": digest(*(file.read_bytes() for file in files))[:8],
    }


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
