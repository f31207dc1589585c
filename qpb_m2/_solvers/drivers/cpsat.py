"""CP-SAT, on a linear job in whole numbers.

Its columns have bounds, and its rows are whole but for a power of two. A column that is not an integer, such
as a product or a square's step, is whole or half at an optimum.
"""

import math
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from qpb_m2._solvers.drivers.driver import Driver, Failure
from qpb_m2._solvers.drivers.job import Array, Condition, Form, Job, Termination

MAX_OBJECTIVE = 2.0**60
"""CP-SAT refuses an objective that could come near the end of 64 bits."""


class Solver(Driver):
    _solver: Any = None

    def solve(self, job: Job) -> Termination:
        whole, solver = _InIntegers(job.form), cp_model.CpSolver()
        model, driver = whole.model(job), self
        self._configure(solver.parameters, job, whole.scale)

        class Points(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self) -> None:
                driver.send(("x", whole.point(self.response_proto.solution)))

        solver.best_bound_callback = lambda bound: self.send_interim_bound(whole.bound(bound))
        solver.log_callback = lambda line: self.send(("log", f"{line}\n"))
        self._solver = solver
        status = solver.solve(model, Points())
        if status == cp_model.MODEL_INVALID:
            raise Failure(f"CP-SAT refused the model: {solver.solution_info().partition(chr(10))[0]}")
        if status == cp_model.INFEASIBLE:
            return Termination(Condition.INFEASIBLE)
        if status != cp_model.UNKNOWN:  # or the bound may never have been set
            self.send(("x", whole.point(solver.response_proto.solution)))
            self.send(("bound", whole.bound(solver.best_objective_bound)))
        if status == cp_model.OPTIMAL:
            return Termination(Condition.DONE)
        # It stops a little short of its time limit, and does not say which limit it met.
        is_limited = any(name.startswith(("max_", "stop_after")) for name in job.settings.options)
        return Termination(Condition.WORK_LIMIT if is_limited and self.remaining() else Condition.TIME_LIMIT)

    def _configure(self, parameters: Any, job: Job, scale: float) -> None:
        settings, form = job.settings, job.form
        is_binary = (form.upper - form.lower)[form.integer].max(initial=0) <= 1
        options = {
            "catch_sigint_signal": False,
            "log_to_stdout": False,
            "log_search_progress": settings.is_logged,
            "max_time_in_seconds": self.remaining(),
            "num_workers": settings.threads if settings.is_timed else 1,  # several would race
            "linearization_level": 2 if is_binary else 1,  # 2 puts 0/1 rows in the LP, and slows a schedule
            "relative_gap_limit": settings.rel_gap,
            "absolute_gap_limit": max(settings.abs_gap, settings.harmless_gap),
            **settings.options,
        }
        for name, value in options.items():
            try:
                setattr(parameters, name, value)
            except (AttributeError, ValueError, TypeError):
                raise self.refusal(name, value) from None
        parameters.absolute_gap_limit *= scale

    def interrupt(self) -> None:
        if self._solver:
            self._solver.stop_search()

    def close(self) -> None:
        self._solver = None


class _InIntegers:
    def __init__(self, form: Form) -> None:
        has_halves = (np.r_[form.lower, form.upper] % 1).any()
        self._form, self._unit = form, np.where(~form.integer & has_halves, 0.5, 1.0)
        self._lower, self._upper = np.ceil(form.lower / self._unit), np.floor(form.upper / self._unit)
        cost, reach = form.cost * self._unit, np.maximum(-self._lower, self._upper).clip(1)
        room = MAX_OBJECTIVE / max(np.abs(cost) @ reach, 1)
        self.scale = min(_denominator(cost), math.ldexp(0.5, math.frexp(room)[1]))
        self._cost = np.rint(cost * self.scale)
        self._lost = float(np.abs(cost - self._cost / self.scale) @ reach)

    def model(self, job: Job) -> Any:
        form, model = self._form, cp_model.CpModel()
        proto = model.proto
        for domain in zip(_whole(self._lower), _whole(self._upper), strict=True):
            proto.variables.add().domain.extend(domain)
        _, *rows = form.expressions()
        for row in rows:
            values = np.array(row.values) * self._unit[row.columns]
            scale = _denominator(values)
            linear = proto.constraints.add().linear
            linear.vars.extend(row.columns)
            linear.coeffs.extend(_whole(values * scale))
            lower = math.ceil(row.lower * scale) if row.lower > -math.inf else cp_model.INT_MIN
            upper = math.floor(row.upper * scale) if row.upper < math.inf else cp_model.INT_MAX
            linear.domain.extend([lower, upper] if lower <= upper else [])

        costly = np.flatnonzero(self._cost)
        proto.objective.vars.extend(costly.tolist())
        proto.objective.coeffs.extend(_whole(self._cost[costly]))
        proto.objective.offset = form.constant * self.scale
        if (most := (job.settings.cutoff - form.constant + self._lost) * self.scale) < MAX_OBJECTIVE:
            proto.objective.domain.extend([cp_model.INT_MIN, math.floor(max(most, -2 * MAX_OBJECTIVE))])
        for column, value in job.started():
            proto.solution_hint.vars.append(column)
            proto.solution_hint.values.append(round(value / self._unit[column]))
        return model

    def point(self, solution: Any) -> Array:
        return np.array(list(solution), float) * self._unit

    def bound(self, bound: float) -> float:
        return bound / self.scale - self._lost


def _denominator(values: Array) -> float:
    """The least power of two that makes them all whole."""
    if not (values % 1).any():
        return 1.0
    return float(max(value.as_integer_ratio()[1] for value in values.tolist()))


def _whole(values: Array) -> list[int]:
    if np.abs(values).max(initial=0) > 4 * MAX_OBJECTIVE:
        raise Failure("CP-SAT cannot take this model, whose numbers do not fit 64 bits")
    return values.astype(np.int64).tolist()
