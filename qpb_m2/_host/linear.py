"""A host that takes linear models only."""

from dataclasses import dataclass, replace
from typing import Protocol

from qpb_m2._base import Deadline
from qpb_m2._host.task import Answer, Task
from qpb_m2._milp import Milp, linearise
from qpb_m2._native import Floats


class MilpSolver(Protocol):
    def solve(self, milp: Milp, deadline: Deadline, start: Floats | None) -> Answer:
        """The answer in the MILP's own columns and costs. `start` covers its first columns."""


@dataclass(frozen=True)
class Linearised:
    solver: MilpSolver
    takes_remainder = True

    def answer(self, task: Task) -> Answer:
        milp = linearise(task.problem)
        found = self.solver.solve(milp, task.deadline, task.start)
        x = None if found.x is None else milp._point(found.x)
        return replace(found, x=x, bound=found.bound / milp._scale + milp._offset)
