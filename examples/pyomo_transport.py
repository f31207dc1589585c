"""Transportation with congestion: each lane costs the square of what it carries."""

import pyomo.environ as pyo

import qpb_m2.integrations.pyomo  # noqa: F401  (registers the solver)

supply, demand = {"north": 35, "south": 50}, {"a": 30, "b": 20, "c": 25}
toll = {
    ("north", "a"): 1,
    ("north", "b"): 3,
    ("north", "c"): 2,
    ("south", "a"): 4,
    ("south", "b"): 1,
    ("south", "c"): 2,
}

m = pyo.ConcreteModel()
m.ship = pyo.Var(list(toll), domain=pyo.Integers, bounds=(0, 50))
m.cost = pyo.Objective(expr=sum(toll[lane] * m.ship[lane] ** 2 for lane in toll))
m.supply = pyo.Constraint(list(supply), rule=lambda m, plant: sum(m.ship[plant, :]) <= supply[plant])
m.demand = pyo.Constraint(list(demand), rule=lambda m, shop: sum(m.ship[:, shop]) == demand[shop])

solver = pyo.SolverFactory("qpb_m2")
solver.solve(m)
print(solver.last_result)
print(m.ship.extract_values())
