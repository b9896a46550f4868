"""The list of commands. Each is the function `command` of one module, and imports late."""

import importlib
from typing import Annotated

import typer

from tollopt.cli.printing import say

COMMANDS = (
    "solve",
    "equilibrium",
    "induce",
    "check",
    "explain",
    "cross-check",
    "what-if",
    "report",
    "generate",
    "convert",
    "bench",
    "examples",
)


def build_app() -> typer.Typer:
    # Without a markup mode, brackets in users' names and in help texts print as they are.
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_tollopt)
    for name in COMMANDS:
        module = importlib.import_module(f"tollopt.cli.{name.replace('-', '_')}")
        # Without this, `generate` would take the weight -2 for an unknown option.
        settings = {"ignore_unknown_options": name == "generate"}
        app.command(name, context_settings=settings)(module.command)
    return app


def _version(asked: bool) -> None:
    if asked:
        import tollopt

        say(f"tollopt {tollopt.__version__}")
        raise typer.Exit


def _tollopt(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Optimal road tolls under per-road limits. Every answer is checked.

    Start with: tollopt solve example:fast-lane

    Exit codes: 0 done, 1 a negative answer, 2 bad input, 3 solver failure.
    """
