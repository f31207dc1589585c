"""A Pyomo solver as a `Host`: it gets a linearised copy of what presolve leaves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.core.expr import LinearExpression

from qpb_m2 import HostError, Milp, Model, Result
from qpb_m2._internal import TIME_LIMIT, Deadline, Floats, Highs

from ._hosts import PyomoHost


@dataclass(frozen=True)
class LinearHost:
    host: PyomoHost
    start: Mapping[Any, float]  # column values by label, for a warm start

    def solve(self, model: Model, *, time_limit: float | None) -> Result:
        deadline, milp = Deadline(time_limit), model.to_milp()
        start = np.array([self.start.get(label, np.nan) for label in model.variables]) if self.start else None
        self.host.log.line(
            f"The linearised copy has {len(milp.cost):,} columns and {len(milp.row_lower):,} rows."
        )
        if self.host.config.host == "highs":
            return self._highs(milp).solve_milp(milp, deadline, start)
        copy = _as_pyomo(milp, start)
        results = self.host.run(copy, deadline, milp._scale)
        bound = milp.bound(
            None if results.objective_bound is None else results.objective_bound - milp._constant
        )
        if not has_solution(results):
            return result_of(results, None, bound)
        values = results.solution_loader.get_vars()
        return result_of(
            results, milp.assignment([values.get(column, 0.0) for column in copy.x.values()]), bound
        )

    def _highs(self, milp: Milp) -> Highs:
        """HiGHS takes the arrays directly, which is much faster than through a Pyomo model."""
        config = self.host.config
        wanted = {"threads": config.threads, "mip_rel_gap": config.rel_gap, "mip_abs_gap": config.abs_gap}
        options = {
            name: value for name, value in wanted.items() if value is not None
        } | config.solver_options.value()
        if "mip_abs_gap" in options:
            options["mip_abs_gap"] = float(options["mip_abs_gap"]) * milp._scale
        return Highs(options, self.host.log.write)


def has_solution(results: Any) -> bool:
    return results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)


def result_of(
    results: Any, assignment: Mapping[Any, Any] | None, bound: float | None, value: float | None = None
) -> Result:
    """A host's `Results` as a `Result`. Its reason names any other ending than optimal or infeasible."""
    condition = results.termination_condition
    bound = (
        bound if bound is not None and math.isfinite(bound) and abs(bound) != 1e20 else None
    )  # SCIP's infinity
    if condition == TerminationCondition.provenInfeasible:
        return Result("infeasible")
    if condition == TerminationCondition.convergenceCriteriaSatisfied and assignment is not None:
        return Result("optimal", assignment, value, bound)
    if condition in (TerminationCondition.error, TerminationCondition.licensingProblems):
        raise HostError(f"the host ended with the condition {condition.name!r}; pass tee=True to see its log")
    reason = (
        TIME_LIMIT
        if condition == TerminationCondition.maxTimeLimit
        else f"the host ended with the condition {condition.name}"
    )
    return Result("unknown" if assignment is None else "feasible", assignment, value, bound, reason=reason)


def _as_pyomo(milp: Milp, start: Floats | None) -> Any:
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
        expr=LinearExpression(constant=milp._constant, linear_coefs=milp.cost.tolist(), linear_vars=x)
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
