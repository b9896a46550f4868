"""Methods for non-atomic players on parallel arcs."""

from tollopt.game import Answer, Options, Problem
from tollopt.methods.method import Method
from tollopt.methods.needs import AFFINE, NONATOMIC, ONE_CLASS, PARALLEL, SUBNETWORK


def _sweep(problem: Problem, options: Options) -> Answer:
    with options.clock.paused():
        from tollopt import parallel
    return parallel.sweep(problem)


def _subnetwork(problem: Problem, options: Options) -> Answer:
    with options.clock.paused():
        from tollopt import parallel
    return parallel.tax_subnetwork(problem)


METHODS: tuple[Method, ...] = (
    Method(
        "sweep",
        _sweep,
        "The optimum in exact arithmetic, in O(m log m) for m arcs.",
        (NONATOMIC, PARALLEL, ONE_CLASS, AFFINE),
    ),
    Method(
        "subnetwork",
        _subnetwork,
        "The optimum in exact arithmetic for any classes, by Theorem 6.",
        (NONATOMIC, PARALLEL, SUBNETWORK, AFFINE),
    ),
)
