"""One solver, however it is driven: gives it a task's settings, and takes its readings as reports."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qpb_m2._core import Deadline, HostError
from qpb_m2._solvers.drivers import (
    Condition,
    Failure,
    Family,
    Form,
    Job,
    PyomoSolver,
    Send,
    Settings,
    Termination,
    asks_for_a_gap,
)
from qpb_m2._solvers.hosts.task import Report, Stop, Task
from qpb_m2._solvers.hosts.trust import TOLERANCES, Tolerances, under_options
from qpb_m2._solvers.workers import Reading, Session

GAP_SHARE = 0.999
"""Of the user's gaps, for the solver. The rest is for what its tolerances can hide."""

STOPS = {
    Condition.UNBOUNDED: Stop.UNBOUNDED,
    Condition.INFEASIBLE_OR_UNBOUNDED: Stop.INFEASIBLE_OR_UNBOUNDED,
    Condition.TIME_LIMIT: Stop.TIME_LIMIT,
    Condition.NO_TIME_TO_START: Stop.TIME_LIMIT,
    Condition.WORK_LIMIT: Stop.WORK_LIMIT,
}


@dataclass(frozen=True)
class Solver:
    driver: str | None  # None for a Pyomo solver that exists only in this process, and so cannot be killed
    family: Family
    options: Mapping[str, Any]  # the user's, with an absolute gap in the user's units
    log: Callable[[str], object] | None = None
    pyomo: PyomoSolver | None = None
    has_own_gap: bool = False  # set on the solver's object
    keeps_own_threads: bool = False

    @property
    def tolerances(self) -> Tolerances:
        return TOLERANCES.get(self.family.mark, Tolerances())

    @property
    def is_parallel(self) -> bool:
        return self.family.is_parallel or self.options.get("parallel") == "on"

    def accepts_gap(self, task: Task) -> bool:
        return bool(task.gaps) or self.has_own_gap or asks_for_a_gap(self.options)

    def settings(self, task: Task, scale: float = 1.0) -> Settings:
        """For an objective that is `scale` times the user's."""
        names, options = self.family.options, dict(self.options)
        threads = task.threads if self.is_parallel else 1
        for name, value in self.options.items():
            if name.lower() == (names.abs_gap or "").lower():
                options[name] = float(value) * scale
            elif name.lower() == (names.threads or "").lower() and not self.keeps_own_threads:
                options[name] = min(int(value) or task.threads, task.threads)
        return Settings(
            options,
            None if self.keeps_own_threads else threads,
            GAP_SHARE * task.gaps.relative / (1 + task.gaps.relative),  # some divide by the bound
            GAP_SHARE * task.gaps.absolute * scale,
            is_logged=self.log is not None,
            is_strict=task.problem.is_strict,
            is_timed=task.deadline.time_limit() is not None,
        )

    def reports(self, form: Form, task: Task, settings: Settings) -> Iterator[Report]:
        """Any number of interim ones, and then one that is not. Bounds and the cutoff lack the constant.

        A constant costs precision, so the solver gets it only to work out a relative gap.
        """
        constant = form.constant if self.accepts_gap(task) else 0.0
        settings = settings._replace(cutoff=task.cutoff + constant)
        is_boxed = bool(np.isfinite(form.upper - form.lower).all())
        for reading in self._readings(
            Job(form._replace(constant=constant), task.start, settings, self.pyomo), task.deadline
        ):
            report = under_options(self.report_of(reading, task, is_boxed), self.options)
            yield report._replace(bound=report.bound - constant)

    def _readings(self, job: Job, deadline: Deadline) -> Iterator[Reading]:
        if self.driver:
            with Session(self.driver, deadline, self.log) as session:
                yield from session.run(job)
        else:
            from qpb_m2._solvers.drivers.pyomo import on_copy

            deadline.check()
            yield self.read_here(lambda send: on_copy(job, deadline.remaining(), send))

    def read_here(self, run: Callable[[Send], Termination]) -> Reading:
        """The last reading of a run on this thread."""
        reading = Reading()

        def take(message: tuple[str, Any]) -> None:
            nonlocal reading
            reading = reading.after(*message, self.log)

        try:
            termination = run(take)
        except Failure as error:
            raise HostError(str(error)) from error.__cause__
        return reading._replace(termination=termination)

    def report_of(self, reading: Reading, task: Task, is_boxed: bool) -> Report:
        found = Report(reading.x, reading.bound)
        if not reading.termination:
            return found._replace(is_interim=True)
        condition, words = reading.termination
        if condition is Condition.INFEASIBLE or (condition is Condition.INFEASIBLE_OR_UNBOUNDED and is_boxed):
            return Report(is_infeasible=True)
        if condition is Condition.DONE:
            return found._replace(stop=Stop.GAP_ACCEPTED if self.accepts_gap(task) else None)
        if condition is Condition.DIED and reading.x is None:
            raise HostError(words)
        if condition in (Condition.UNBOUNDED, Condition.INFEASIBLE_OR_UNBOUNDED):
            return Report(reading.x, -math.inf, STOPS[condition])
        detail = None if condition is Condition.TIME_LIMIT else words
        return found._replace(stop=STOPS.get(condition, Stop.OTHER), detail=detail)
