"""A host that takes linear models only."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from qpb_m2._host.task import Answer, Attempt, Stop, Task
from qpb_m2._milp import Milp, linearise, point_of, trusted_bound, units_of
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

    def answer(self, task: Task) -> Answer:
        if self.is_strict:
            task = task._replace(problem=task.problem.strict())
        milp = linearise(task.problem)
        report = self.solver.solve(milp, task)
        x = None if report.x is None else point_of(milp, report.x)
        if not units_of(milp).is_sound and report.stop is None:
            return Answer(x, stop=Stop.TOLERANCES, detail=BEYOND_TOLERANCES)
        bound = trusted_bound(milp, report.bound, report.x)
        return Answer(x, bound, report.stop, report.detail, report.is_infeasible)
