"""Puts a task to a solver as linear models."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from qpb_m2._core import Floats, HostError, Mask
from qpb_m2._reformulate.milp import (
    Linearisation,
    Milp,
    breaking_a_row,
    cutoff_for,
    keeping_rows,
    point_of,
    relaxed,
    trusted_bound,
    units_of,
)
from qpb_m2._solvers.hosts.costs import milp_reports
from qpb_m2._solvers.hosts.solver import Solver
from qpb_m2._solvers.hosts.task import Answer, Report, Stop, Task
from qpb_m2._solvers.hosts.trust import without_claims

WIDE_ROW = 2.0**14
"""Gurobi has missed the one feasible point of rows with coefficients near 2**16."""


def linear_answers(solver: Solver, task: Task) -> Generator[Answer, None, None]:
    return _Rounds(solver, task).answers()


class _Rounds:
    """Solves one linearisation: in two halves if it has heavy penalties, each until its steps are exact."""

    def __init__(self, solver: Solver, task: Task) -> None:
        self._solver, self._task = solver, task
        self._linearisation = Linearisation(
            task.problem, task.deadline, is_exact=False, known=task.penalties, cycle_rows=task.cycle_rows
        )
        start = self._linearisation.start(task.start)
        if start is not None and not np.isnan(start).any():
            self._linearisation.refine(start)  # the optimum is likely to be near
        self._milp, self._heavy = self._linearisation.milp_and_penalties()

    def answers(self) -> Generator[Answer, None, None]:
        """Each is about the whole model, so an answer for one half is joined with a bound on the other."""
        start = self._linearisation.start(self._task.start)
        if not self._heavy.any():
            yield from self._refined(lambda milp, _: milp, start)
            return
        relaxation = yield from self._relaxation_of_breaking()
        for keeping in self._refined(keeping_rows, start):
            yield _either(keeping, relaxation)
        for breaking in self._refined(breaking_a_row, None, beat=keeping.bound):
            bounds = [each.bound for each in (breaking, relaxation) if each.bound is not None]
            yield _either(replace(breaking, bound=max(bounds, default=None)), keeping)

    def _relaxation_of_breaking(self) -> Generator[Answer, None, Answer]:
        """It is only a short cut, so a solver may fail on it."""
        milp = relaxed(breaking_a_row(self._milp, self._heavy))
        with suppress(HostError):
            for report in milp_reports(self._solver, milp, self._task._replace(start=None)):
                if not report.is_interim:
                    return self._trusted(milp, report)
                yield Answer(is_interim=True)
        return Answer()

    def _refined(
        self, half: Callable[[Milp, Mask], Milp], start: Floats | None, beat: Fraction | None = None
    ) -> Iterator[Answer]:
        """A half without a point below `beat` is as good as infeasible."""
        while True:
            milp, previous = half(self._milp, self._heavy), Report()
            cutoff = math.inf if beat is None else cutoff_for(self._milp, beat)
            for report in milp_reports(self._solver, milp, self._task._replace(start=start, cutoff=cutoff)):
                if report.is_interim:
                    is_news = report.x is not previous.x or report.bound != previous.bound
                    yield self._answer(milp, report) if is_news else Answer(is_interim=True)
                previous = report
            answer = self._answer(milp, report, has_cutoff=beat is not None)
            start = None if report.x is None else point_of(milp, report.x)
            if start is None or not self._linearisation.refine(start):
                yield answer
                return
            # A gap on a relaxation is not the gap that the user accepts.
            yield replace(answer, stop=None) if answer.stop is Stop.GAP_ACCEPTED else answer
            self._milp, self._heavy = self._linearisation.milp_and_penalties()

    def _answer(self, milp: Milp, report: Report, has_cutoff: bool = False) -> Answer:
        x = None if report.x is None else self._linearisation.postsolve(point_of(milp, report.x))
        return replace(self._trusted(milp, report, has_cutoff), x=x, is_interim=report.is_interim)

    def _trusted(self, milp: Milp, report: Report, has_cutoff: bool = False) -> Answer:
        """As much of a report's claims as stands, without its point."""
        units = units_of(milp)
        if report.is_infeasible and not has_cutoff and self._may_miss_points(milp):
            return without_claims(report)
        if units.is_sound and (self._solver.tolerances.are_absolute or not units.has_wide_terms):
            bound = trusted_bound(milp, report.bound, report.x)
            return Answer(None, bound, report.stop, report.detail, report.is_infeasible, units.rounding)
        return without_claims(report)

    def _may_miss_points(self, milp: Milp) -> bool:
        """Where solvers have called a feasible model infeasible. A strict attempt has narrower rows."""
        if self._solver.tolerances.are_absolute:
            return units_of(milp).has_wide_terms and bool(self._heavy.any())
        return not self._task.problem.is_strict and np.abs(milp.matrix.data).max(initial=0) > WIDE_ROW


def _either(latest: Answer, other: Answer) -> Answer:
    """The latest answer for one half, as one for the whole, given the bound on the other half."""
    if other.is_infeasible:
        return latest
    if latest.is_infeasible:
        stop = other.stop if other.stop is Stop.GAP_ACCEPTED else None
        return Answer(None, other.bound, stop, rounding=other.rounding)
    if latest.bound is None or other.bound is None or other.bound < latest.bound:
        bound = None if latest.bound is None else other.bound
        is_rougher = latest.stop is Stop.GAP_ACCEPTED and other.stop is not Stop.GAP_ACCEPTED
        return replace(latest, bound=bound, stop=None if is_rougher else latest.stop)
    return latest
