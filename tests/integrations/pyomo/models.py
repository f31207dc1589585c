"""Small Pyomo models, and what the tests do with them."""

import itertools
from io import StringIO

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

import qpb_m2.integrations.pyomo  # noqa: F401
from tests import generate


def legacy(**settings):
    return pyo.SolverFactory("qpb_m2", **settings)


def modern(**settings):
    return SolverFactory("qpb_m2", **settings)


def two_binaries():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
    return m


def from_matrix(matrix, sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(matrix)), domain=pyo.Binary)
    m.obj = pyo.Objective(
        expr=sum(float(matrix[i, j]) * m.x[i] * m.x[j] for i, j in np.argwhere(matrix).tolist()), sense=sense
    )
    return m


def hard(size=10):
    return from_matrix(generate.hard_core(size))


def snapshot(m):
    text = StringIO()
    m.pprint(text)
    rows = [
        line.replace("True", "").replace("False", "").split() for line in text.getvalue().splitlines()
    ]  # stale flags
    return rows, sorted(vars(m)), len(m.solutions), len(m.solutions.symbol_map)


def enumerated(m):
    """The best objective value over all points within the bounds, or None."""
    copy, values = m.clone(), []
    variables = [v for v in copy.component_data_objects(pyo.Var) if not v.fixed]
    for point in itertools.product(*(range(v.lb, v.ub + 1) for v in variables)):
        for variable, value in zip(variables, point, strict=True):
            variable.value = value
        if all(c.slack() >= -1e-9 for c in copy.component_data_objects(pyo.Constraint, active=True)):
            values.append(pyo.value(copy.obj))
    return (min if copy.obj.sense == pyo.minimize else max)(values, default=None)
