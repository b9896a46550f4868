"""Methods that search on the equilibrium engine."""

from collections.abc import Callable
from importlib import import_module

from tollopt.game import Answer, Options, Problem
from tollopt.methods.equilibria import load_engine
from tollopt.methods.method import Method, never
from tollopt.methods.needs import NONATOMIC

_ALL = ("schemes", "booths", "step")


def _on_engine(module: str, function: str) -> Callable[[Problem, Options], Answer]:
    def run(problem: Problem, options: Options) -> Answer:
        load_engine(options)
        with options.clock.paused():
            solver = getattr(import_module(f"tollopt.search.{module}"), function)
        return solver(problem, options)

    return run


METHODS: tuple[Method, ...] = (
    Method(
        "descent",
        _on_engine("descent", "descend"),
        "Never worse than no tolls or capped marginal-cost tolls. The bound is the system optimum.",
        (NONATOMIC,),
        _ALL,
    ),
    Method(
        "marginal-cost",
        _on_engine("baselines", "marginal_cost"),
        "A baseline: marginal-cost tolls, cut to the limits. It can be worse than no tolls.",
        (NONATOMIC,),
        _ALL,
        never,
    ),
    Method(
        "no-tolls",
        _on_engine("baselines", "no_tolls"),
        "A baseline: the equilibrium without tolls.",
        (NONATOMIC,),
        _ALL,
        never,
    ),
)
