"""The KKT model over routes in place of arcs, as a method for grids.toml to compare.

It covers one origin and destination with affine latencies, and needs the scip extra.
"""

import networkx as nx
import pyomo.environ as pyo

from tollopt import Answer, Method, Options, Problem, equilibrium
from tollopt.formulations import Solver
from tollopt.methods.needs import AFFINE, NONATOMIC, problem_need


def path_model(problem: Problem) -> pyo.ConcreteModel:
    """A class uses a route only if it has no slack: if it costs that class's least price."""
    trip = problem.demands[0]
    graph = nx.MultiDiGraph((arc.tail, arc.head, a, {}) for a, arc in enumerate(problem.arcs))
    walks = nx.all_simple_edge_paths(graph, trip.origin, trip.destination)
    routes = [[a for _, _, a in walk] for walk in walks]
    lines = [tuple(map(float, arc.latency.affine)) for arc in problem.arcs]
    arcs, classes, numbers = range(len(lines)), range(len(problem.demands)), range(len(routes))

    m = pyo.ConcreteModel()
    m.toll = pyo.Var(arcs, bounds=lambda _, a: (0, float(problem.arcs[a].max_toll)))
    m.flow, m.price = pyo.Var(arcs, bounds=(0, float(problem.total_demand))), pyo.Var(classes)
    m.use = pyo.Var(classes, numbers, within=pyo.NonNegativeReals)
    m.slack = pyo.Var(classes, numbers, within=pyo.NonNegativeReals)
    time = [slope * m.flow[a] + intercept for a, (slope, intercept) in enumerate(lines)]

    @m.Constraint(classes)
    def demand(m, i):
        return sum(m.use[i, :]) == float(problem.demands[i].amount)

    @m.Constraint(arcs)
    def total(m, a):
        return m.flow[a] == sum(m.use[i, r] for i in classes for r in numbers if a in routes[r])

    @m.Constraint(classes, numbers)
    def pays(m, i, r):
        alpha = float(problem.demands[i].sensitivity)
        return m.price[i] + m.slack[i, r] == sum(time[a] + alpha * m.toll[a] for a in routes[r])

    m.either = pyo.SOSConstraint(
        classes, numbers, sos=1, rule=lambda m, i, r: [m.use[i, r], m.slack[i, r]]
    )
    m.cost = pyo.Objective(expr=sum(m.flow[a] * time[a] for a in arcs))
    return m


def run(problem: Problem, options: Options) -> Answer:
    """The starting tolls serve as a cutoff, and are the answer if SCIP finds none better."""
    tolls = dict(zip(problem.arc_index, options.start or [0] * len(problem.arcs), strict=True))
    known = equilibrium(problem, tolls).cost
    with options.clock.phase("build"):
        model = path_model(problem)
        model.cutoff = pyo.Constraint(expr=model.cost.expr <= known * (1 + 1e-5))
    outcome = Solver(model, "scip", seed=options.seed).solve(options.clock, gap=options.gap / 2)
    if model.toll[0].value is not None and outcome.objective < known:
        levels = (max(0, toll.value) for toll in model.toll.values())
        tolls = {a.id: min(t, a.max_toll) for a, t in zip(problem.arcs, levels, strict=True)}
    return Answer(tolls, bound=min(outcome.bound, equilibrium(problem, tolls).cost))


ONE_TRIP = problem_need(
    "one origin and destination, and no zones",
    lambda p: len({(d.origin, d.destination) for d in p.demands}) == 1 and not p.zones,
    "there are more",
)
path_mip = Method("path-mip", run, "Proven optimal if it finishes.", (NONATOMIC, AFFINE, ONE_TRIP))
