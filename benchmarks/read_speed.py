"""Does reading grow linearly? Read a city as large as Chicago Sketch, and one ten times as large.

    python benchmarks/read_speed.py [FORMAT ...]

The cities are generated, so no outside data is needed. Each reading runs in a fresh process, and
its CPU time and peak memory are given beside their ratios to those of the smaller city.
"""

import argparse
import random
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import tollopt

NODES, ARCS, ZONES, PAIRS = 933, 2_950, 387, 93_135  # Chicago Sketch
CLASSES = [
    {"class": "business", "share": 0.3, "sensitivity": 0.5},
    {"class": "commuter", "share": 0.4, "sensitivity": 1},
    {"class": "leisure", "share": 0.3, "sensitivity": 2},
]
FILES = {
    "tntp": "city_net.tntp",
    "tntp+classes": "city_net.tntp",
    "json": "city.json",
    "gmns": "gmns",
    "csv": "arcs.csv",
}


def write_city(scale: int, paths: set[Path]) -> None:
    """A two-way ring with chords, and trips between random zones on it."""
    rng = random.Random(0)
    nodes, zones = scale * NODES, round(scale**0.5 * ZONES)
    ends = [(v, (v + step) % nodes) for v in range(nodes) for step in (1, -1)]
    ends += [tuple(rng.sample(range(nodes), 2)) for _ in range(scale * ARCS - len(ends))]
    arcs = [
        tollopt.Arc(
            a, u + 1, v + 1, tollopt.BPR(rng.randrange(1, 999) / 100, rng.randrange(500, 9_000))
        )
        for a, (u, v) in enumerate(ends, start=1)
    ]
    demands = [
        tollopt.Demand(k // zones + 1, k % zones + 1, Fraction(rng.randrange(1, 10_000), 100))
        for k in sorted(rng.sample(range(zones**2), scale * PAIRS))
    ]
    problem = tollopt.Problem(arcs, demands)
    warnings.simplefilter("ignore", tollopt.TolloptWarning)
    for path in paths:
        tollopt.write(problem, path)


def measure(path: Path, with_classes: bool) -> tuple[int, float, float]:
    """The number of demands, the CPU seconds and the peak megabytes."""
    read = tollopt.read
    start = time.process_time()
    problem = read(path, classes=CLASSES if with_classes else None)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return len(problem.demands), seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def in_fresh_process(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("formats", nargs="*", metavar="FORMAT", help=", ".join(FILES))
    formats = parser.parse_args().formats or list(FILES)
    if not set(formats) <= set(FILES):
        parser.error(f"choose among {', '.join(FILES)}")
    print("| Format | Size | Demands | CPU s | Peak MB | Time ratio | Memory ratio |")
    print("|---|---|---|---|---|---|---|")
    small: dict[str, tuple[float, float]] = {}
    for scale in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            paths = {name: Path(folder, FILES[name]) for name in formats}
            in_fresh_process(write_city, scale, set(paths.values()))
            for name, path in paths.items():
                demands, seconds, peak = in_fresh_process(measure, path, "classes" in name)
                first = small.setdefault(name, (seconds, peak))
                print(
                    f"| {name} | {scale}× | {demands:,} | {seconds:.2f} | {peak:,.0f} "
                    f"| {seconds / first[0]:.1f} | {peak / first[1]:.1f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
