"""Limited tolls on three roads, by one convex QP for each set of used roads. See parallel_qp.md."""

from math import isclose

import pyomo.environ as pyo

import tollopt
from tollopt import Arc, Demand, Problem
from tollopt.formulations import parallel_qp_model, solve_model

roads = [
    Arc("motorway", "s", "t", "x", max_toll=1),
    Arc("main", "s", "t", "4 + x", max_toll="inf"),
    Arc("lane", "s", "t", "6 + x", max_toll=0),
]
problem = Problem(roads, [Demand("s", "t", 6)])

solved = []
for used in (1, 2, 3):
    model = parallel_qp_model(problem, used)
    outcome = solve_model(model)
    print(f"{used} used:", f"cost {outcome.objective:.3f}" if outcome.found else outcome.status)
    if outcome.found:
        solved.append(model)
best = min(solved, key=lambda model: pyo.value(model.cost))
print("tolls:", {a: round(abs(pyo.value(best.toll[a])), 3) for a in best.used})

# Check against the sweep, which is exact and solves no QP.
assert isclose(pyo.value(best.cost), tollopt.solve(problem, "sweep").cost, rel_tol=1e-6)

# Extend: promise that no trip costs more than 5.3 in time and toll together.
before = pyo.value(best.cost)
best.promise = pyo.Constraint(expr=best.level <= 5.3)
after = solve_model(best).objective
print(f"with the promise: cost {after:.3f}")
assert after > before + 1e-3
