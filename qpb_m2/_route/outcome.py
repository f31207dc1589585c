"""The end of a solve in the user's terms, for the doors to translate."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

from qpb_m2._certificate import Certificate
from qpb_m2._host import Stop
from qpb_m2._labels import Problem
from qpb_m2._model import Method, Result, Status
from qpb_m2._native import Floats
from qpb_m2._route.standing import Standing
from qpb_m2._route.verdict import verdict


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

    @classmethod
    def of(cls, standing: Standing) -> "Outcome":
        problem, (status, energy_bound) = standing.problem, verdict(standing)
        value, bound = None, problem.sign * energy_bound + 0.0
        if standing.x is not None:
            value = problem.value(standing.x, standing.energy)
            if value != problem.sign * standing.energy:  # spins, evaluated as they were written
                bound = value - problem.sign * (standing.energy - energy_bound)
        reason, stop = standing.reason, None
        if standing.stop and status in ("feasible", "unknown"):
            stop = standing.stop
            reason = f"{reason or ''} No optimum was proved: {standing.detail or stop.value}.".lstrip()
        return cls(
            problem,
            status,
            standing.method,
            standing.x,
            value,
            bound if math.isfinite(bound) else None,
            reason,
            stop,
            standing.certificate,
            standing.conflict,
        )

    def result(self) -> Result:
        return Result(
            self.status,
            None if self.x is None else self.problem.decode(self.x),
            self.value,
            self.bound,
            self.method,
            self.reason,
            self.certificate,
            self.conflict,
        )
