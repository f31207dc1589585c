"""A MILP as a Pyomo model, for a host that reads nothing else."""

import math
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from qpb_m2._core import Floats


def as_pyomo(milp: Any, constant: float, start: Floats | None) -> Any:
    def finite(bounds: Floats) -> list[float | None]:
        return [bound if math.isfinite(bound) else None for bound in bounds.tolist()]

    copy = pyo.ConcreteModel("linearised copy")
    bounds = list(zip(finite(milp.lower), finite(milp.upper), strict=True))
    copy.x = pyo.Var(
        range(len(bounds)),
        domain=lambda _, k: pyo.Integers if milp.integer[k] else pyo.Reals,
        bounds=lambda _, k: bounds[k],
    )
    x = list(copy.x.values())
    for column, value in zip(x, [] if start is None else start.tolist(), strict=False):
        column.set_value(None if math.isnan(value) else value, skip_validation=True)
    copy.objective = pyo.Objective(
        expr=LinearExpression(constant=constant, linear_coefs=milp.cost.tolist(), linear_vars=x)
    )
    copy.rows = pyo.ConstraintList()
    columns, values = milp.matrix.indices.tolist(), milp.matrix.data.tolist()
    for (begin, end), lower, upper in zip(
        pairwise(milp.matrix.indptr), finite(milp.row_lower), finite(milp.row_upper), strict=True
    ):
        terms = (values[begin:end], [x[k] for k in columns[begin:end]]) if end > begin else ([0.0], x[:1])
        if lower is not None or upper is not None:
            copy.rows.add((lower, LinearExpression(linear_coefs=terms[0], linear_vars=terms[1]), upper))
    return copy
