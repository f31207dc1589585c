"""The end of a solve in the user's terms, for the adapters to translate."""

import math
from functools import partial
from typing import Any

from qpb_m2._api.result import Result
from qpb_m2._pipeline import Progress, State
from qpb_m2._solvers.hosts import Stop

MANY_VARIABLES = 500_000
"""From here on an assignment is made on first use, which keeps the model alive, but keeps a time limit."""


class Outcome:
    """A `Result` whose point is still an array, since labelling it can take longer than finding it."""

    def __init__(self, state: State, shown: Progress | None = None) -> None:
        """With `shown`, it is that of a solve that is still running."""
        problem, progress, work = state.problem, shown or state.progress, state.work
        self.problem, self.x, self.status = problem, progress.incumbent, progress.status
        self.method, self.why_no_flow, self.stage = work.method, work.reason, state.ended_by
        self._evidence = work.certificate, work.conflict
        self.least_violating = state.least_violating() if self.x is None and not shown else None
        self.value, bound = None, problem.sign * progress.bound + 0.0
        if self.x is not None:
            self.value = problem.value(self.x, progress.energy)
            if self.value != problem.sign * progress.energy:  # spins, evaluated as they were written
                bound = self.value - problem.sign * (progress.energy - progress.bound)
        self.bound = bound if math.isfinite(bound) else None

        self.stop, detail = (None, None) if progress.is_settled or shown else state.ending[:2]
        is_open = self.status == "feasible" and not (shown or self.stop in (Stop.INTERRUPTED, Stop.CALLBACK))
        if is_open and progress.blames_penalty:
            self.stop, detail = Stop.PENALTIES, None
        self.finding = work.finding if progress.is_settled else None
        if self.stop:
            lack = "No feasible point was found" if self.x is None else "No optimum was proved"
            self.finding = f"{lack}: {detail or self.stop.value}."
        elif self.status == "unknown" and self.method != "host" and not shown:
            self.finding = "No optimum was proved: this model needs a host."

    @property
    def reason(self) -> str | None:
        return " ".join(filter(None, (self.finding, self.why_no_flow))) or None

    def result(self) -> Result:
        assignment: Any = None
        if self.x is not None:
            assignment = partial(self.problem.decode, self.x)
            if len(self.x) < MANY_VARIABLES:
                assignment = assignment()
        findings = self.method, self.reason, *self._evidence, self.stage
        return Result(self.status, assignment, self.value, self.bound, *findings)
