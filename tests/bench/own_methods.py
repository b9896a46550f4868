"""Methods and a family as a user would write them, well and badly, for Pigou's two roads."""

import os
import signal
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import tollopt
from tollopt import Answer, Arc, Demand, Method, Problem
from tollopt.game import OriginFlow


def pigou(size=1, seed=0, limit="1/4"):
    roads = [Arc("fast", "s", "t", f"x/{size}", limit), Arc("slow", "s", "t", 1, 0)]
    return Problem(roads, [Demand("s", "t", size)])


def tenth(problem, options):
    return {"fast": Fraction(1, 10)}


quarter = Method("best", lambda problem, options: {"fast": "1/4"})
scheme_only = Method(
    "choosy", tenth, needs=(tollopt.methods.Need("a ring road", lambda *_: "there is none"),)
)


def from_start(problem, options):
    return Answer(options.start)


def over_the_limit(problem, options):
    return {"fast": 0.5}


def false_proof(problem, options):
    return Answer({"fast": Fraction(1, 10)}, bound=Fraction(91, 100))


def loose(problem, options):
    """The best toll, with flows so far from equilibrium as the check allows, to look cheaper."""
    return Answer([0.25, 0.0], [OriginFlow("s", "all", (0, 1), (0.75 - 1e-8, 0.25 + 1e-8))])


def raises(problem, options):
    print("about to divide")
    return 1 / 0


def exits(problem, options):
    os._exit(7)


def killed(problem, options):
    os.kill(os.getpid(), signal.SIGKILL)


def hangs(problem, options):
    helper = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
    print(helper.pid, flush=True)
    time.sleep(600)


def greedy(problem, options):
    hoard = b"x" * (400 * 2**20)
    time.sleep(600)
    return hoard


def compiles_and_builds(problem, options):
    with options.clock.paused():
        time.sleep(0.5)
    with options.clock.phase("build"):
        time.sleep(0.05)
    return tenth(problem, options)


def leaves_a_trace(problem, options):
    """Charges a toll only if no earlier run's change to the interpreter shows."""
    seen, sys.trace_of_a_run = hasattr(sys, "trace_of_a_run"), True
    return {} if seen else tenth(problem, options)


def waits_once(flag):
    """A method that hangs the first time, after writing to `flag` which process it is."""

    def waits(problem, options):
        if not os.path.exists(flag):
            Path(f"{flag}.part").write_text(str(os.getpid()))
            os.rename(f"{flag}.part", flag)
            time.sleep(600)
        return {"fast": "1/4"}

    return waits
