"""The method that tolls the system optimum into being, where the limits allow it."""

from tollopt.game import Answer, Options, Problem
from tollopt.methods.equilibria import load_engine
from tollopt.methods.method import Method
from tollopt.methods.needs import NONATOMIC

_CITY = 1_000_000  # commodities × arcs, from which the LP is out of reach


def _run(problem: Problem, options: Options) -> Answer:
    load_engine(options)
    with options.clock.paused():
        from tollopt.search.programs.optimum import induce_optimum
    return induce_optimum(problem, options)


def _is_promising(problem: Problem, options: Options) -> bool:
    """In a city only marginal-cost tolls can be tried, which need one class and most arcs."""
    if len(problem.commodities) * len(problem.arcs) < _CITY:
        return True
    free_hand = options.booths is None and 2 * len(problem.levels) > len(problem.arcs)
    return problem.is_homogeneous and free_hand


METHODS: tuple[Method, ...] = (
    Method(
        "inducing-lp",
        _run,
        "The system optimum, if the limits allow it. Otherwise no answer.",
        (NONATOMIC,),
        ("schemes", "booths"),
        _is_promising,
    ),
)
