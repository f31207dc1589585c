"""A host that takes linear models only."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Protocol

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
from qpb_m2._solvers.hosts.task import Answer, Attempt, Report, Stop, Task

BEYOND_TOLERANCES = "the coefficients are beyond what the host's tolerances can resolve"


class MilpSolver(Protocol):
    @property
    def has_absolute_tolerances(self) -> bool:
        """True of HiGHS. Others, such as SCIP, let a row be missed by a share of its size."""

    def solve(self, milp: Milp, task: Task) -> Report: ...


def linear_attempts(solver: MilpSolver) -> list[Attempt]:
    return [_Linearised(solver, is_strict=False), _Linearised(solver, is_strict=True)]


@dataclass(frozen=True)
class _Linearised:
    solver: MilpSolver
    is_strict: bool
    takes_remainder = takes_rows = True

    def may_overcome(self, stop: Stop) -> bool:
        return stop in (Stop.TOLERANCES, Stop.BROKEN_ROW)

    def answers(self, task: Task) -> Iterator[Answer]:
        if self.is_strict:
            task = task._replace(problem=task.problem.strict())
        linearisation = Linearisation(
            task.problem, task.deadline, is_exact=False, known=task.penalties, cycle_rows=task.cycle_rows
        )
        return _Rounds(
            self.solver, linearisation, task._replace(start=linearisation.start(task.start))
        ).answers()


class _Rounds:
    """Solves one linearisation: in two halves if it has heavy penalties, each until its steps are exact."""

    def __init__(self, solver: MilpSolver, linearisation: Linearisation, task: Task) -> None:
        self._solver, self._linearisation, self._task = solver, linearisation, task
        self._milp, self._heavy = linearisation.milp_and_penalties()

    def answers(self) -> Iterator[Answer]:
        if not self._heavy.any():
            yield from self._refined(lambda milp, _: milp, self._task)
            return
        unstarted = self._task._replace(start=None)
        relaxation = self._relaxation(_heard_as(unstarted, lambda _: Answer()))
        with_relaxation = partial(_either, other=relaxation)
        for keeping in self._refined(keeping_rows, _heard_as(self._task, with_relaxation)):
            yield with_relaxation(keeping)

        def with_keeping(breaking: Answer) -> Answer:
            if not breaking.is_infeasible and (least := relaxation.bound) is not None:
                breaking = replace(
                    breaking, bound=least if breaking.bound is None else max(breaking.bound, least)
                )
            return _either(breaking, keeping)

        yield from map(
            with_keeping, self._refined(breaking_a_row, _heard_as(unstarted, with_keeping), keeping.bound)
        )

    def _relaxation(self, task: Task) -> Answer:
        """Of the half that breaks a row. It is only a short cut, so a solver may fail on it."""
        try:
            return self._solved(relaxed(breaking_a_row(self._milp, self._heavy)), task, wants_point=False)[0]
        except HostError:
            return Answer()

    def _refined(
        self, half: Callable[[Milp, Mask], Milp], task: Task, beat: Fraction | None = None
    ) -> Iterator[Answer]:
        """A half without a point below `beat` is as good as infeasible."""
        while True:
            cutoff = math.inf if beat is None else cutoff_for(self._milp, beat)
            answer, own = self._solved(half(self._milp, self._heavy), task._replace(cutoff=cutoff))
            if own is None or not self._linearisation.refine(own):
                yield answer
                return
            # A gap on a relaxation is not the gap that the user accepts.
            yield replace(answer, stop=None) if answer.stop is Stop.GAP_ACCEPTED else answer
            self._milp, self._heavy = self._linearisation.milp_and_penalties()
            task = task._replace(start=own)

    def _solved(self, milp: Milp, task: Task, wants_point: bool = True) -> tuple[Answer, Floats | None]:
        """The answer, and its point on the MILP's own columns."""
        if callback := task.callback:
            task = task._replace(relay=lambda report: callback(self._read(milp, report, wants_point)[0]))
        return self._read(milp, self._solver.solve(milp, task), wants_point)

    def _read(self, milp: Milp, report: Report, wants_point: bool) -> tuple[Answer, Floats | None]:
        units = units_of(milp)
        own = None if report.x is None else point_of(milp, report.x)
        x = self._linearisation.postsolve(own) if own is not None and wants_point else None
        if units.is_sound and (self._solver.has_absolute_tolerances or not units.has_wide_squares):
            bound = trusted_bound(milp, report.bound, report.x)
            return Answer(x, bound, report.stop, report.detail, report.is_infeasible, units.rounding), own
        if report.stop in (None, Stop.GAP_ACCEPTED):
            return Answer(x, stop=Stop.TOLERANCES, detail=BEYOND_TOLERANCES), own
        return Answer(x, stop=report.stop, detail=report.detail), own


def _heard_as(task: Task, whole: Callable[[Answer], Answer]) -> Task:
    """A task for one half, whose callback hears what each answer means for the whole."""
    callback = task.callback
    return task._replace(callback=lambda answer: callback(whole(answer))) if callback else task


def _either(latest: Answer, other: Answer) -> Answer:
    """The latest answer for one half, as one for the whole, given the bound on the other half."""
    if other.is_infeasible:
        return latest
    if latest.is_infeasible:
        return Answer(
            None,
            other.bound,
            other.stop if other.stop is Stop.GAP_ACCEPTED else None,
            rounding=other.rounding,
        )
    if latest.bound is None or other.bound is None or other.bound < latest.bound:
        bound = None if latest.bound is None else other.bound
        is_rougher = latest.stop is Stop.GAP_ACCEPTED and other.stop is not Stop.GAP_ACCEPTED
        return replace(latest, bound=bound, stop=None if is_rougher else latest.stop)
    return latest
