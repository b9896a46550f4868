"""The network MIP on a grid with two classes, limited tolls and two booths."""

import pyomo.environ as pyo

import tollopt
from tollopt.formulations import add_tangents, network_model, solve_model
from tollopt.instances import grid

problem = grid(2, 3, classes=2, seed=2)
untolled = tollopt.equilibrium(problem).cost


def optimum(model):
    """HiGHS minimises tangents under the cost. Add more until the two meet."""
    while True:
        add_tangents(model, problem)
        bound, cost = solve_model(model).bound, pyo.value(model.leader.cost.expr)
        print(f"  bound {bound:.4f}, cost {cost:.4f}")
        if cost - bound <= 1e-5 * cost:
            return cost


def tolls(model):
    return {a: round(v.value, 2) for a, v in model.leader.level.items() if v.value > 1e-6}


# Build and solve. Any cost that permitted tolls reach narrows the ranges.
print(f"Without tolls: {untolled:.4f}")
model = network_model(problem, booths=2, known_cost=untolled)
cost = optimum(model)
print("Two booths:", tolls(model))

# Check it against the branch and bound, and against the equilibrium under these tolls.
result = tollopt.solve(problem, "network-mip", booths=2)
assert result.status == "optimal"
assert abs(cost - result.cost) <= 1e-5 * cost
chosen = {a: min(max(v.value, 0), v.ub) for a, v in model.leader.level.items()}
assert abs(cost - tollopt.equilibrium(problem, chosen).cost) <= 1e-5 * cost

# Extend it: the potentials are the prices of trips, so one row caps what a class may lose.
origin, sink, name = "r0c0", "r1c2", list(problem.classes)[-1]
price = model.follower.potential[origin, name, sink]
cap = round(price.value - 0.5, 1)
print(f"\nA trip costs {name} {price.value:.2f}. With at most {cap}:")
model.affordable = pyo.Constraint(expr=price <= cap)
capped = optimum(model)
print("Two booths:", tolls(model))
assert cost < capped < untolled
