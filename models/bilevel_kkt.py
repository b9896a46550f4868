"""From the bilevel model to its KKT form, on Braess's network with two classes and one toll."""

import pyomo.environ as pyo

import tollopt
from tollopt.formulations import add_tangents, bilevel_model, kkt_model, solve_model

demands = [
    tollopt.Demand("s", "t", "1/4", sensitivity="1/2", user_class="business"),
    tollopt.Demand("s", "t", "3/4", sensitivity=1, user_class="leisure"),
]
braess = tollopt.example("braess").replace(demands=demands)
problem = braess.with_limits({"shortcut": "1/4"}, default=0)

# The bilevel model, one block at a time. Alone, the leader routes everybody as it likes.
model = bilevel_model(problem)
print(f"The leader alone: {solve_model(model).objective:.4f}")
model.leader.cost.deactivate()
model.follower.beckmann.activate()
for toll in (0.1, 0.25):
    model.leader.level["shortcut"].fix(toll)
    solve_model(model)
    print(f"The follower at a toll of {toll}: {pyo.value(model.leader.cost.expr):.4f}")


def optimum(model):
    """HiGHS minimises tangents under the cost. Add more until the two meet."""
    while True:
        add_tangents(model, problem)
        bound, cost = solve_model(model).bound, pyo.value(model.leader.cost.expr)
        if cost - bound <= 1e-6 * cost:
            return cost


# The KKT model chooses the toll and the flows at once.
model = kkt_model(problem)
cost = optimum(model)
print(f"\nKKT: cost {cost:.4f} at a toll of {model.leader.level['shortcut'].value:.4f}")
print("class     arc          flow  slack  big-M")
for pair in model.follower.pairs:
    parts = model.follower.x, model.follower.slack, model.follower.big_m
    figures = "  ".join(f"{abs(pyo.value(part[pair])):.3f}" for part in parts)
    print(f"{pair[1]:9} {pair[2]:11} {figures}")

# Check it against the branch and bound, which uses no big-M.
assert abs(cost - tollopt.solve(problem, "network-mip").cost) < 1e-5

# A guessed big-M cuts the optimum off, and the solver still says "optimal".
guessed = optimum(kkt_model(problem, big_m=0.05))
print(f"\nWith M = 0.05: {guessed:.4f}")
assert guessed > cost + 0.01

# Extend it: keep the price of a leisure trip up, so that the faster road draws no new traffic.
model = kkt_model(problem)
model.no_new_trips = pyo.Constraint(expr=model.follower.potential["s", "leisure", "t"] >= 1.9)
extended = optimum(model)
print(f"With leisure trips at 1.9 or more: {extended:.4f}")
assert abs(extended - 1.82) < 1e-5
