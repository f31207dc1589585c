"""A solver that an adapter drives, such as one of Pyomo's: which forms of a model it gets, and its trust."""

import math
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from qpb_m2._core import HostError
from qpb_m2._problem import Problem
from qpb_m2._reformulate.milp import Milp, hidden_by_tolerances, is_linearisable, overlooked, units_of
from qpb_m2._solvers.hosts.linear import MilpSolver, linear_attempts
from qpb_m2._solvers.hosts.task import Answer, Attempt, Attempts, Report, Stop, Task
from qpb_m2._solvers.hosts.trust import (
    TOLERANCES,
    Tolerances,
    suits_unscaled_host,
    under_options,
    unscaled_answer,
)

MAX_CONSTANT = 1e4
"""The rounding of a larger decimal in a row comes near the 1e-9 below which a host takes numbers as equal."""

SMALL_COST, LARGE_COST = 2.0**20, 2.0**24
"""From the second on, a cost's rounding comes near a host's tolerance on reduced costs."""

SAME_COST = 1e-12
"""Two solves' sums of one point's costs differ by less than this share."""

SHRINK = 16
"""Large costs are divided by this each time that a host fails on them."""


class External(Protocol):
    """It only translates. A report's bound is the solver's own, on a minimisation; -inf if it gave none."""

    family: str
    is_parallel: bool
    accepts_gap: bool
    options: dict[str, Any]  # the user's

    def solve_original(self, task: Task) -> Report:
        """The model as the user wrote it."""

    def solve_copy(self, milp: Milp, constant: float, scale: float, task: Task) -> Report:
        """A MILP plus a constant, whose objective is `scale` times the user's."""


def external_attempts(solver: External, original: Problem | None, largest_constant: float = 0.0) -> Attempts:
    """`original` is given if the solver can take it as it is. It gets that first, if the numbers allow."""
    tolerances = TOLERANCES.get(solver.family, Tolerances())
    reports = _OnCopy(solver, tolerances).reports
    on_copy = linear_attempts(MilpSolver(reports, tolerances.are_absolute, solver.is_parallel))
    if original is None:
        return on_copy
    has_copy = is_linearisable(original.program)
    if has_copy and not (largest_constant <= MAX_CONSTANT and suits_unscaled_host(original)):
        return on_copy
    as_given = Attempt(
        partial(_as_given, solver, has_copy), takes_remainder=False, is_parallel=solver.is_parallel
    )
    return Attempts([as_given, *(on_copy if has_copy else ())])


def _as_given(solver: External, has_copy: bool, task: Task) -> Generator[Answer, None, None]:
    program = task.problem.program
    report = under_options(solver.solve_original(task), solver.options, task.problem.sign)
    if report.is_infeasible and has_copy and not program.constraints.lattice.is_integral.all():
        report = Report()  # SCIP has said so of an equality in tenths that was off in its 13th digit
    if report.x is not None:
        report = report._replace(x=(x := program.rounded(report.x)))
        if report.bound == -math.inf and report.stop is None:
            report = report._replace(bound=program.energy(x))
    yield unscaled_answer(program, report)


@dataclass(frozen=True)
class _OnCopy:
    solver: External
    tolerances: Tolerances

    def reports(self, milp: Milp, task: Task) -> Iterator[Report]:
        largest = np.abs(milp.cost).max(initial=0)
        is_safe = largest <= LARGE_COST or self.tolerances.are_absolute
        yield self._solved(milp, task, 1.0) if is_safe else self._coarse_then_fine(milp, task, largest)

    def _coarse_then_fine(self, milp: Milp, task: Task, largest: float) -> Report:
        """With large costs SCIP now and then fails, or returns a false optimum. So it solves with small ones
        first, and the large ones only sharpen a bound that this first point does not contradict.
        """
        coarse, shrink = self._solved(milp, task, largest / SMALL_COST), 1.0
        while coarse.x is not None and coarse.stop is None and largest / shrink > LARGE_COST:
            with suppress(HostError, TimeoutError):
                fine = self._solved(milp, task, shrink)
                known = milp.cost @ coarse.x + SAME_COST * (np.abs(milp.cost) @ np.abs(coarse.x) + largest)
                if fine.x is not None and fine.stop is None and fine.bound <= known:
                    return fine
                if fine.stop:
                    return coarse._replace(stop=fine.stop, detail=fine.detail)
            shrink *= SHRINK
        return coarse

    def _solved(self, milp: Milp, task: Task, shrink: float) -> Report:
        """The host gets the costs divided by `shrink`, so its tolerances hide that much more."""
        units = units_of(milp)
        # A constant costs precision, so the host gets it only to work out a relative gap.
        constant = units.constant if self.solver.accepts_gap else 0.0
        shrunk = replace(milp, cost=milp.cost / shrink)
        report = self.solver.solve_copy(shrunk, constant / shrink, units.scale / shrink, task)
        report = under_options(report, self.solver.options)
        if not self.tolerances.resolve(milp):
            return Report(report.x, stop=report.stop or Stop.TOLERANCES, detail=report.detail)
        bound = report.bound * shrink
        if bound == -math.inf and report.x is not None and report.stop is None:
            bound = float(milp.cost @ report.x) + constant
        if bound == -math.inf:
            return report
        hidden = (shrink - 1) * hidden_by_tolerances(0 * milp.cost, 0.0, report.x)
        hidden += shrink * overlooked(shrunk.cost, milp.upper - milp.lower) if shrink > 1 else 0.0
        return report._replace(
            bound=bound - constant - hidden - self.tolerances.hidden(milp.cost, bound, report.x)
        )
