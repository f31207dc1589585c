"""Puts a model to a solver as the user wrote it, which only an adapter can do."""

import math
from collections.abc import Callable, Generator
from functools import partial

import numpy as np

from qpb_m2._problem import Problem
from qpb_m2._reformulate.milp import is_linearisable
from qpb_m2._solvers.drivers import Send, Settings, Termination
from qpb_m2._solvers.hosts.solver import Solver
from qpb_m2._solvers.hosts.task import Answer, Attempt, Attempts, Report, Task
from qpb_m2._solvers.hosts.trust import suits_unscaled_host, under_options, unscaled_answer

MAX_CONSTANT = 1e4
"""The rounding of a larger decimal in a row comes near the 1e-9 below which a host takes numbers as equal."""

Run = Callable[[Settings, float, Send], Termination]
"""For so many seconds. It sends the bound in the user's sense, and none without an objective."""


def original_first(
    solver: Solver, run: Run, problem: Problem, largest_constant: float, others: Attempts
) -> Attempts:
    """Only if the model's own numbers let the solver prove something."""
    if is_linearisable(problem.program) and not (
        largest_constant <= MAX_CONSTANT and suits_unscaled_host(problem)
    ):
        return others
    as_given = Attempt(partial(_answers, solver, run), takes_remainder=False, is_parallel=solver.is_parallel)
    return Attempts([as_given, *others])


def _answers(solver: Solver, run: Run, task: Task) -> Generator[Answer, None, None]:
    program, sign = task.problem.program, task.problem.sign
    reading = solver.read_here(partial(run, solver.settings(task), task.deadline.remaining()))
    if reading.bound > -math.inf:
        reading = reading._replace(bound=sign * reading.bound)
    is_boxed = bool(np.isfinite(program.upper - program.lower).all())
    report = under_options(solver.report_of(reading, task, is_boxed), solver.options, sign)
    if report.is_infeasible and not program.constraints.lattice.is_integral.all():
        report = Report()  # SCIP has said so of an equality in tenths that was off in its 13th digit
    if report.x is not None:
        report = report._replace(x=(x := program.rounded(report.x)))
        if report.bound == -math.inf and report.stop is None:
            report = report._replace(bound=program.energy(x))
    yield unscaled_answer(program, report)
