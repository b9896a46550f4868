"""tollopt explain"""

from dataclasses import asdict

from tollopt.cli.options import Booths, Json, Solver, Step, takes_problem
from tollopt.cli.printing import say, say_json
from tollopt.game import Problem


@takes_problem
def command(
    problem: Problem,
    booths: Booths = None,
    step: Step = None,
    solver: Solver = "highs",
    as_json: Json = False,
) -> None:
    """Say which methods apply, and why the others do not."""
    from tollopt import explain

    found = explain(problem, booths=booths, step=step, solver=solver)
    if as_json:
        methods = [asdict(row) for row in found]
        say_json({"problem": found.problem, "auto": found.auto, "methods": methods})
    else:
        say(found)
