"""A host that takes linear models only."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from qpb_m2._host.task import Answer, Attempt, Stop, Task
from qpb_m2._milp import Linearisation, Milp, point_of, trusted_bound, units_of
from qpb_m2._native import Floats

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
    takes_remainder = True

    def may_overcome(self, stop: Stop) -> bool:
        return stop in (Stop.TOLERANCES, Stop.BROKEN_ROW)

    def answers(self, task: Task) -> Iterator[Answer]:
        if self.is_strict:
            task = task._replace(problem=task.problem.strict())
        linearisation = Linearisation(task.problem, task.deadline, is_exact=False)
        while True:
            answer = self._answer(linearisation.milp(), task)
            is_rough = answer.x is not None and linearisation.refine(answer.x)
            # A gap on a relaxation is not the gap that the user accepts.
            yield replace(answer, stop=None) if is_rough and answer.stop is Stop.GAP_ACCEPTED else answer
            if not is_rough:
                return
            task = task._replace(start=answer.x)

    def _answer(self, milp: Milp, task: Task) -> Answer:
        report = self.solver.solve(milp, task)
        x = None if report.x is None else point_of(milp, report.x)
        units = units_of(milp)
        if not units.is_sound or (units.has_wide_squares and not self.solver.has_absolute_tolerances):
            if report.stop in (None, Stop.GAP_ACCEPTED):
                return Answer(x, stop=Stop.TOLERANCES, detail=BEYOND_TOLERANCES)
            return Answer(x, stop=report.stop, detail=report.detail)
        bound = trusted_bound(milp, report.bound, report.x)
        return Answer(x, bound, report.stop, report.detail, report.is_infeasible)
