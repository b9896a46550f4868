"""Limited tolls for five cars and two trucks on three crossings. See atomic_mip.md."""

from math import isclose

import pyomo.environ as pyo

import tollopt
from tollopt.formulations import atomic_model, solve_model

problem = tollopt.example("trucks")


def describe(model):
    print(f"cost {pyo.value(model.cost):.0f}")
    for (d, r), players in model.players.items():
        if count := round(players.value):
            print(f"  {problem.demands[d].user_class}: {count} by", *model.route_arcs[d, r])
    print("  tolls:", {a: round(abs(pyo.value(model.toll[a])), 2) for a in model.arcs})


model = atomic_model(problem)
cost = solve_model(model).objective
describe(model)

# Check against enumeration, which is exact and uses no solver.
assert isclose(cost, tollopt.solve(problem, "enumeration").cost, rel_tol=1e-6)

# Extend: keep that cost, and among all tolls that reach it take the least in sum.
model.cost.deactivate()
model.as_good = pyo.Constraint(expr=model.cost.expr <= cost + 1e-6)
model.modest = pyo.Objective(expr=sum(model.toll.values()))
least = solve_model(model).objective
describe(model)
assert least <= sum(tollopt.solve(problem, "enumeration").tolls.values()) + 1e-5
