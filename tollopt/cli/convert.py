"""tollopt convert"""

from pathlib import Path
from typing import Annotated

import typer

from tollopt.cli.options import Json, option, takes_problem
from tollopt.cli.printing import say, say_json
from tollopt.cli.progress import working
from tollopt.game import Problem, display


@takes_problem
def command(
    problem: Problem,
    output: Annotated[
        Path, typer.Argument(metavar="OUT", help="NAME.json, NAME_net.tntp, or a folder for GMNS.")
    ],
    format: Annotated[
        str | None, option(metavar="F", help="json, tntp or gmns. Default: as OUT suggests.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a problem in another format, with its options applied."""
    from tollopt import write

    with working("Writing"):
        write(problem, output, format)
    say_written(problem, output, as_json)


def say_written(problem: Problem, path: Path, as_json: bool) -> None:
    if as_json:
        say_json({"output": str(path), "problem": display.headline(problem)})
    else:
        say(f"Wrote {path}: {display.headline(problem)}")
