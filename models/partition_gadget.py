"""The partition gadget: optimal tolls decide whether items split into equal halves."""

from fractions import Fraction

import tollopt
from tollopt.instances import partition, partition_answer, partition_split

# Build and solve. Nothing tells the solver that the arcs stand for items.
weights = [3, 1, 1, 2, 2, 1]
problem = partition(weights)
result = tollopt.solve(problem)
print(result)

# The way back: the items that are faster than the rest are one half.
split = partition_split(weights, result)
assert split.verdict == "yes"
print("\nOne half:", [weights[j] for j in split.half])

# The way there: a split gives tolls and flows, which the checker verifies in rational numbers.
by_formula = tollopt.Method("formula", lambda *_: partition_answer(weights, split.half))
exact = tollopt.solve(problem, by_formula).exact
assert exact is not None
assert exact.cost == Fraction(337 * sum(weights), 2)

# Check the formula against a branch and bound and a MIP.
comparison = tollopt.cross_check(problem, [by_formula, "class-bound", "network-mip"])
print(f"\n{comparison}")
assert comparison.verdict == "agree"

# Items that do not split: the proven bound is above 337A/2.
uneven = [1, 1, 4]
result = tollopt.solve(partition(uneven))
assert partition_split(uneven, result).verdict == "no"
print(f"\n{uneven} does not split: the bound {result.bound:.3f} is above {337 * sum(uneven) / 2}")

# Extend it: the hardness rests on one limit. At 6 the system optimum is in reach, split or not.
print("\nlimit  [1, 1, 4]  [1, 2, 3]")
for limit in ("5/2", 3, 4, 6):
    games = [partition(items).with_limits({"toll road": limit}) for items in (uneven, [1, 2, 3])]
    costs = [tollopt.solve(game).cost for game in games]
    print(f"{limit:>5}  {costs[0]:9.3f}  {costs[1]:9.3f}")
assert all(abs(cost - 164 * 6) < 1e-2 for cost in costs)
