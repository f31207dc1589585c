"""Models of `pyomo.kernel`. They are read as they are, but Pyomo's newer solvers need a mirror of them."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.util import get_objective
from pyomo.core.expr import identify_variables, replace_expressions
from pyomo.core.kernel.block import IBlock

from qpb_m2._solvers.drivers.pyomo import Loader, has_solution, if_it_has_them


def is_kernel(block: Any) -> bool:
    return isinstance(block, IBlock)


def on_a_mirror(block: Any, solve: Callable[[Any], Any]) -> Any:
    """The results for a `ConcreteModel` that says the same, with a loader for the block."""
    mirror, twins = pyo.ConcreteModel(), ComponentMap()
    mirror.x, mirror.rows = pyo.VarList(), pyo.ConstraintList()

    def twin(variable: Any) -> Any:
        if variable not in twins:
            twins[variable] = new = mirror.x.add()
            new.domain, new.bounds = pyo.Integers if variable.is_integer() else pyo.Reals, variable.bounds
            new.set_value(variable.value, skip_validation=True)
            new.fixed = variable.fixed
        return twins[variable]

    def mirrored(expression: Any) -> Any:
        return replace_expressions(
            expression, {id(each): twin(each) for each in identify_variables(expression)}
        )

    rows = {}
    for constraint in block.component_data_objects(pyo.Constraint, active=True):
        lower, body, upper = constraint.to_bounded_expression(True)
        rows[mirror.rows.add((lower, mirrored(body), upper))] = constraint
    for number, sos in enumerate(block.component_data_objects(pyo.SOSConstraint, active=True)):
        members = [twin(each) for each in sos.variables], [pyo.value(each) for each in sos.weights]
        mirror.add_component(f"sos_{number}", pyo.SOSConstraint(rule=lambda _, m=members: m, sos=sos.level))
    if (objective := get_objective(block)) is not None:
        mirror.objective = pyo.Objective(expr=mirrored(objective.expr), sense=objective.sense)

    results = solve(mirror)
    loader, original = results.solution_loader, ComponentMap((new, old) for old, new in twins.items())
    if not has_solution(results):
        results.solution_loader = Loader(block, None, [])
        return results
    values, duals, costs = loader.get_vars(), None, None
    with if_it_has_them():
        duals = {rows[row]: dual for row, dual in loader.get_duals().items()}
        costs = ComponentMap((original[new], cost) for new, cost in loader.get_reduced_costs().items())
    results.solution_loader = Loader(
        block, [original[new] for new in values], [list(values.values())], duals, costs
    )
    return results
