"""The end of a solve in the user's terms, for the adapters to translate."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

from qpb_m2._api.result import Result
from qpb_m2._core import Floats
from qpb_m2._network.certificate import Certificate
from qpb_m2._pipeline import Method, State, Status
from qpb_m2._problem import Problem
from qpb_m2._solvers.hosts import Stop

MANY_VARIABLES = 500_000
"""From here on an assignment is made on first use, which keeps the model alive, but keeps a time limit."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A `Result` whose point is still an array, since labelling it can take longer than finding it."""

    problem: Problem
    status: Status
    method: Method
    x: Floats | None
    value: float | None
    bound: float | None
    reason: str | None
    stop: Stop | None
    certificate: Certificate | None
    conflict: tuple[Hashable, ...]
    stage: str | None

    @classmethod
    def of(cls, state: State) -> "Outcome":
        problem, progress, work = state.problem, state.progress, state.work
        value, bound = None, problem.sign * progress.bound + 0.0
        if progress.incumbent is not None:
            value = problem.value(progress.incumbent, progress.energy)
            if value != problem.sign * progress.energy:  # spins, evaluated as they were written
                bound = value - problem.sign * (progress.energy - progress.bound)
        reason, (stop, detail) = work.reason, state.ending[:2]
        if progress.is_settled:
            stop = None
        elif progress.blames_penalty and stop is not Stop.INTERRUPTED:
            stop, detail = Stop.PENALTIES, None
        if stop:
            reason = f"{reason or ''} No optimum was proved: {detail or stop.value}.".lstrip()
        return cls(
            problem,
            progress.status,
            work.method,
            progress.incumbent,
            value,
            bound if math.isfinite(bound) else None,
            reason,
            stop,
            work.certificate,
            work.conflict,
            state.ended_by,
        )

    def result(self) -> Result:
        assignment: Any = None
        if self.x is not None:
            assignment = partial(self.problem.decode, self.x)
            if len(self.x) < MANY_VARIABLES:
                assignment = assignment()
        return Result(
            self.status,
            assignment,
            self.value,
            self.bound,
            self.method,
            self.reason,
            self.certificate,
            self.conflict,
            self.stage,
        )
