"""The two answers that need no search: no tolls, and marginal-cost tolls cut to the limits."""

import numpy as np

from tollopt.game import Answer, Options, Problem
from tollopt.search.landscape import TIGHT, Landscape, Trial
from tollopt.search.rules import Rules


def no_tolls(problem: Problem, options: Options) -> Answer:
    land = Landscape(problem)
    return land.answer(land.no_tolls, "No tolls, as a baseline.")


def marginal_cost(problem: Problem, options: Options) -> Answer:
    land = Landscape(problem)
    levels = capped_marginal(land, Rules.of(problem, options))
    flows = land.untolled.copy()
    flows.settle(land.tolls(levels), gap=TIGHT)
    return land.answer(
        Trial(flows.cost, levels, flows.origin_flows()),
        "Marginal-cost tolls for the mean sensitivity, cut to the limits, as a baseline.",
    )


def capped_marginal(land: Landscape, rules: Rules) -> np.ndarray:
    """Pigou's tolls, cut to the limits. Where booths are few, those that raise the most stay."""
    levels = np.minimum(land.marginal, land.limits)
    return rules.imposed(levels, levels * (land.factors @ land.untolled.load))
