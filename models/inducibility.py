"""Can limited tolls induce the system optimum of a fast lane? See inducibility.md."""

from math import isclose

import pyomo.environ as pyo

import tollopt
from tollopt.formulations import gap_model, inducibility_model, solve_model
from tollopt.formulations.solver import Solver

limited = tollopt.example("fast-lane")
unlimited = limited.with_limits({}, "inf")
flows = tollopt.equilibrium(limited, system_optimum=True).exact.flows
print("target flows:", {arc: str(flow) for arc, flow in flows.items()})

# Fleischer, Jain and Mahdian: the tolls are the prices of the capacities.
model = inducibility_model(unlimited, flows)
solver = Solver(model)
solver.solve()
duals = solver.duals(model.capacity.values())
tolls = {arc: abs(dual) for arc, dual in zip(model.levels, duals, strict=True)}
print("tolls from the duals:", {arc: round(toll, 3) for arc, toll in tolls.items()})

# The one-LP test: the least equilibrium gap, without the limits and with them.
gaps = [solve_model(gap_model(problem, flows)).objective for problem in (unlimited, limited)]
print(f"least gap: {abs(gaps[0]):.3f} without limits, {gaps[1]:.3f} with them")

# Check against the exact algorithms for parallel arcs.
reached = tollopt.equilibrium(unlimited, tolls).flows
assert all(isclose(reached[arc], flow, abs_tol=1e-6) for arc, flow in flows.items())
assert abs(gaps[0]) < 1e-7 < gaps[1]
assert tollopt.induce(unlimited, flows).status == "inducible"
assert tollopt.induce(limited, flows).status == "not_inducible"

# Extend: drop the limits, but ask that no toll exceed three times any other, plus 1.
model = gap_model(unlimited, flows)
model.even = pyo.Constraint(
    model.arcs, model.arcs, rule=lambda m, a, b: m.toll[a] <= 3 * m.toll[b] + 1
)
gap = solve_model(model).objective
print(
    f"with even tolls: gap {abs(gap):.3f},", {a: round(pyo.value(model.toll[a]), 3) for a in flows}
)
assert abs(gap) < 1e-7 < pyo.value(model.toll["back"])
