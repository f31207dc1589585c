"""Gurobi, through gurobipy, on a linear or a quadratic job."""

import math
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from qpb_m2._solvers.drivers.driver import Driver, Failure
from qpb_m2._solvers.drivers.job import Condition, Job, Row, Termination

STRICT = {"FeasibilityTol": 1e-8, "IntFeasTol": 1e-8}
"""For a second attempt at a quadratic job."""

CONDITIONS = {
    GRB.OPTIMAL: Condition.DONE,
    GRB.INFEASIBLE: Condition.INFEASIBLE,
    GRB.CUTOFF: Condition.INFEASIBLE,
    GRB.UNBOUNDED: Condition.UNBOUNDED,
    GRB.INF_OR_UNBD: Condition.INFEASIBLE_OR_UNBOUNDED,
    GRB.TIME_LIMIT: Condition.TIME_LIMIT,
    GRB.INTERRUPTED: Condition.INTERRUPTED,
    **dict.fromkeys(
        (GRB.ITERATION_LIMIT, GRB.NODE_LIMIT, GRB.SOLUTION_LIMIT, GRB.WORK_LIMIT, GRB.MEM_LIMIT),
        Condition.WORK_LIMIT,
    ),
}


class Solver(Driver):
    def solve(self, job: Job) -> Termination:
        try:
            return self._solve(job)
        except gurobipy.GurobiError as error:  # a callback makes it lose the message
            codes = {getattr(GRB.Error, name): name for name in dir(GRB.Error) if name.isupper()}
            raise Failure(
                f"Gurobi failed with {codes.get(error.errno, error.errno)} {error}".strip()
            ) from None

    def _solve(self, job: Job) -> Termination:
        """The licence is given back after each job."""
        with gurobipy.Env(empty=True) as environment:
            self._configure(environment, job)
            environment.start()
            with gurobipy.Model(env=environment) as model:
                x = _built(model, job)
                model.Params.TimeLimit = min(self.remaining(), model.Params.TimeLimit)
                model.optimize(lambda _, where: self._look_up(model, x, where))
                if model.SolCount:
                    self.send(("x", np.array(model.getAttr("X", x))))
                if model.IsMIP or model.Status == GRB.OPTIMAL:
                    self.send(("bound", _finite(getattr(model, "ObjBound", -math.inf))))
                words = f"Gurobi ended with the status {model.Status}"
                return Termination(CONDITIONS.get(model.Status, Condition.OTHER), words)

    def _configure(self, environment: Any, job: Job) -> None:
        """Before the start, when the options of a licence or a server still count."""
        settings = job.settings
        options = {
            "LogToConsole": 0,
            "OutputFlag": int(settings.is_logged),
            **(STRICT if settings.is_strict and job.form.products else {}),
            "Threads": settings.threads,
            "MIPGap": settings.rel_gap,
            "MIPGapAbs": max(settings.abs_gap, settings.harmless_gap),
            "Cutoff": settings.cutoff,
            **settings.options,
        }
        for name, value in options.items():
            try:
                environment.setParam(name, value)
            except (gurobipy.GurobiError, ValueError, TypeError):
                raise self.refusal(name, value) from None

    def _look_up(self, model: Any, x: list[Any], where: int) -> None:
        if self.is_stopped:
            model.terminate()
        if where == GRB.Callback.MESSAGE:
            self.send(("log", model.cbGet(GRB.Callback.MSG_STRING)))
        elif where == GRB.Callback.MIP:
            self.send_interim_bound(_finite(model.cbGet(GRB.Callback.MIP_OBJBND)))
        elif where == GRB.Callback.MIPSOL:
            self.send(("x", np.array(model.cbGetSolution(x))))


def _built(model: Any, job: Job) -> list[Any]:
    """Adds the form and the start, and returns the columns."""
    form = job.form
    kinds = np.where(form.integer, GRB.INTEGER, GRB.CONTINUOUS).tolist()
    x = list(model.addVars(len(kinds), lb=form.lower.tolist(), ub=form.upper.tolist(), vtype=kinds).values())

    def body(row: Row) -> Any:
        linear = gurobipy.LinExpr(row.values, [x[column] for column in row.columns])
        if not row.products:
            return linear
        quadratic, (first, second, values) = gurobipy.QuadExpr(linear), zip(*row.products, strict=True)
        quadratic.addTerms(values, [x[column] for column in first], [x[column] for column in second])
        return quadratic

    objective, *rows = form.expressions()
    model.setObjective(body(objective) + form.constant)
    for row in rows:
        sides = {GRB.GREATER_EQUAL: row.lower, GRB.LESS_EQUAL: row.upper}
        for sense, side in ({GRB.EQUAL: row.lower} if row.lower == row.upper else sides).items():
            if math.isfinite(side):
                (model.addQConstr if row.products else model.addLConstr)(body(row), sense, side)
    for column, value in job.started():
        x[column].Start = value
    return x


def _finite(bound: float) -> float:
    return bound if abs(bound) < GRB.INFINITY else -math.inf
