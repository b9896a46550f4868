"""A linear Pyomo model kept inside HiGHS and changed through arrays, for branch and bound.

A search solves thousands of small LPs, and each takes less time than Pyomo needs to send a change.
"""

import math
from collections.abc import Iterable
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from tollopt.errors import SolverError
from tollopt.formulations.backends import common
from tollopt.game import Clock
from tollopt.game.options import OutOfTimeError

TOLERANCE = 1e-9  # absolute, so callers bring their data near 1
_NO_LIMIT = 1e10  # a looser bound is dropped, which only relaxes the LP
_DUAL, _PRIMAL = 1, 4  # HiGHS's simplex strategies


class LiveLP:
    """The model's variables, as numbered columns, and its active constraints, as the first rows."""

    def __init__(self, model: pyo.ConcreteModel) -> None:
        variables = list(model.component_data_objects(pyo.Var))
        self._number = {id(v): j for j, v in enumerate(variables)}
        self._all = np.arange(len(variables), dtype=np.int32)
        self.lower = np.array([-math.inf if v.lb is None else v.lb for v in variables], float)
        self.upper = np.array([math.inf if v.ub is None else v.ub for v in variables], float)
        self._highs = highspy.Highs()
        self._set(output_flag=False, presolve="off", small_matrix_value=1e-12)
        self._set(primal_feasibility_tolerance=TOLERANCE, dual_feasibility_tolerance=TOLERANCE)
        # Scaling and steepest edges cost more at each restart than they save in a few pivots.
        self._set(simplex_scale_strategy=0, simplex_dual_edge_weight_strategy=1)
        self._set(simplex_iteration_limit=10_000 + 100 * len(variables))
        self._call("addVars", len(variables), *np.zeros((2, len(variables))))
        self.set_bounds(self.lower, self.upper)
        self._floors: list[float] = []
        for row in model.component_data_objects(pyo.Constraint, active=True):
            terms = generate_standard_repn(row.body, quadratic=False)
            sides = (
                -math.inf if row.lb is None else row.lb,
                math.inf if row.ub is None else row.ub,
            )
            low, high = (side - terms.constant for side in sides)
            self.add_rows([self.columns(terms.linear_vars)], [terms.linear_coefs], [low], [high])

    @property
    def rows(self) -> int:
        return len(self._floors)

    def columns(self, variables: Iterable[Any]) -> np.ndarray:
        """The column of each of the model's variables."""
        return np.array([self._number[id(v)] for v in variables], dtype=np.int32)

    def set_bounds(self, lower: np.ndarray, upper: np.ndarray) -> None:
        upper = np.where((upper > _NO_LIMIT) & (upper > lower), math.inf, upper)
        self._call("changeColsBounds", len(self._all), self._all, lower, upper)

    def set_costs(self, costs: np.ndarray) -> None:
        common.check_coefficients(costs)
        self._call("changeColsCost", len(self._all), self._all, costs)

    def add_rows(self, columns: Any, coefficients: Any, lower: Any, upper: Any = None) -> None:
        """Add lower[i] ≤ Σⱼ coefficients[i][j] · x[columns[i][j]] ≤ upper[i]."""
        columns, lower = np.asarray(columns, np.int32), np.asarray(lower, float)
        upper = np.full(len(lower), math.inf) if upper is None else np.asarray(upper, float)
        values = np.asarray(coefficients, float).ravel()
        common.check_coefficients(values)
        common.check_limits([lower, upper])
        starts = np.arange(len(lower), dtype=np.int32) * np.int32(columns.shape[1])
        self._call(
            "addRows", len(lower), lower, upper, len(values), starts, columns.ravel(), values
        )
        self._floors += lower.tolist()

    def set_coefficient(self, row: int, column: int, value: float) -> None:
        common.check_coefficients(value)
        self._call("changeCoeff", row, column, value)

    def set_floor(self, row: int, lower: float) -> None:
        """Move the lower side of a row that has no upper one."""
        common.check_limits(lower)
        self._call("changeRowBounds", row, lower, math.inf)
        self._floors[row] = lower

    def drop_idle_rows(self, first: int) -> None:
        """Delete the rows from `first` on that the last optimum keeps above their lower side."""
        floors = np.array(self._floors)
        idle = np.array(self._highs.getSolution().row_value) > floors + 100 * TOLERANCE
        idle[:first] = False
        self._call("deleteRows", int(idle.sum()), np.flatnonzero(idle).astype(np.int32))
        self._floors = floors[~idle].tolist()

    def minimise(
        self, clock: Clock, cutoff: float = math.inf, *, primal: bool = False
    ) -> tuple[float, np.ndarray | None]:
        """The optimum and its point; or, with no point, a proven bound of at least `cutoff`.

        Ask for the `primal` simplex if only the costs have changed. The LP must be bounded.
        """
        highs = self._highs
        for afresh in (False, True, True):  # a stale basis can leave HiGHS undecided
            if clock.expired:
                raise OutOfTimeError
            if afresh:
                highs.clearSolver()
                primal = not primal
            highs.setOptionValue("time_limit", clock.remaining + highs.getRunTime())
            highs.setOptionValue("objective_bound", cutoff)
            highs.setOptionValue("simplex_strategy", _PRIMAL if primal else _DUAL)
            highs.run()
            match highs.getModelStatus().name:
                case "kOptimal" if math.isfinite(value := highs.getObjectiveValue()):
                    point = np.array(highs.getSolution().col_value)
                    return value, point if value < cutoff else None
                case "kInfeasible":
                    return math.inf, None
                case "kObjectiveBound":
                    return cutoff, None
                case "kTimeLimit":
                    raise OutOfTimeError
        words = highs.modelStatusToString(highs.getModelStatus())
        raise SolverError(f'HiGHS failed with the status "{words}". Try the solver scip.')

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._call("setOptionValue", name, value)

    def _call(self, name: str, *arguments: Any) -> None:
        if getattr(self._highs, name)(*arguments) == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS refused part of the model, in {name}.")
