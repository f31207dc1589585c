"""A host that takes linear models only."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, Protocol

from qpb_m2._host.task import Answer, Attempt, Stop, Task
from qpb_m2._milp import (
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
from qpb_m2._native import Floats, Mask

BEYOND_TOLERANCES = "the coefficients are beyond what the host's tolerances can resolve"


class Report(NamedTuple):
    """What a solver says of a MILP, in its columns and costs."""

    x: Floats | None = None
    bound: float = -math.inf
    stop: Stop | None = None  # None if it considers itself done
    detail: str | None = None
    is_infeasible: bool = False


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
        linearisation = Linearisation(task.problem, task.deadline, is_exact=False, known=task.hidden)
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
        relaxation, _ = self._solved(
            relaxed(breaking_a_row(self._milp, self._heavy)), unstarted, wants_point=False
        )
        for keeping in self._refined(keeping_rows, self._task):
            yield _either(keeping, relaxation)
        for breaking in self._refined(breaking_a_row, unstarted, keeping.bound):
            if not breaking.is_infeasible and relaxation.bound is not None:
                breaking = replace(
                    breaking,
                    bound=relaxation.bound
                    if breaking.bound is None
                    else max(breaking.bound, relaxation.bound),
                )
            yield _either(breaking, keeping)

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
        report, units = self._solver.solve(milp, task), units_of(milp)
        own = None if report.x is None else point_of(milp, report.x)
        x = self._linearisation.restore(own) if own is not None and wants_point else None
        if units.is_sound and (self._solver.has_absolute_tolerances or not units.has_wide_squares):
            bound = trusted_bound(milp, report.bound, report.x)
            return Answer(x, bound, report.stop, report.detail, report.is_infeasible, units.rounding), own
        if report.stop in (None, Stop.GAP_ACCEPTED):
            return Answer(x, stop=Stop.TOLERANCES, detail=BEYOND_TOLERANCES), own
        return Answer(x, stop=report.stop, detail=report.detail), own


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
