"""Runs of one solver, each of which ends by its deadline."""

import math
import queue
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from qpb_m2._core import Deadline, Floats, HostError
from qpb_m2._solvers.drivers import DRIVERS, Condition, Job, LpRound, Termination
from qpb_m2._solvers.workers.pool import POLL, acquire

GRACE = 0.05
"""Seconds in which an interrupted solver may hand over its last bound, before it is killed."""

HANDOVER, HANDOVER_SHARE = 0.15, 0.03
"""A solver that reports only at its end gets so many seconds more for that, and this share of its time."""


class Reading(NamedTuple):
    """The latest of everything that a run has sent."""

    x: Floats | None = None
    bound: float = -math.inf  # of the whole model
    duals: Floats | None = None  # of an LP's rows
    termination: Termination | None = None  # None while it runs

    def after(self, kind: str, content: Any, log: Callable[[str], object] | None) -> "Reading":
        """With a message of a driver's."""
        if kind == "error":
            raise HostError(content)
        if kind != "log":
            return self._replace(**{kind: content})
        if log:
            log(content)
        return self


class Session:
    """A context. Once it is left, nothing of the solver is running."""

    def __init__(self, driver: str, deadline: Deadline, log: Callable[[str], object] | None = None) -> None:
        self._driver, self._deadline, self._log, self._is_running = driver, deadline, log, False
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()

    def __enter__(self) -> "Session":
        self._worker = acquire(self._driver, self._deadline)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """A worker that heeds an interrupt is kept. After an error or Ctrl-C there is no waiting for that."""
        try:
            if self._is_running and kind in (None, GeneratorExit):
                self._wind_down(GRACE)
        finally:
            self._worker.kill() if self._is_running else self._worker.release()

    def run(self, request: Job | LpRound) -> Iterator[Reading]:
        """A reading every `POLL` seconds, and a last one with a termination."""
        self._deadline.check()
        self._reading, self._is_running = Reading(), True
        seconds, grace = self._deadline.remaining(), GRACE
        if not DRIVERS[self._driver].reports_early:
            seconds, grace = (1 - HANDOVER_SHARE) * seconds, GRACE + HANDOVER
        self._worker.run(request, seconds, self._messages.put)
        while self._receive(min(POLL, self._deadline.remaining())) and self._deadline.allows():
            yield self._reading
        if self._is_running:
            self._wind_down(grace)
        ended = self._reading.termination
        is_cut_short = not ended or ended.condition is Condition.INTERRUPTED
        yield self._reading._replace(termination=Termination(Condition.TIME_LIMIT) if is_cut_short else ended)

    def _wind_down(self, seconds: float) -> None:
        """A failure now is no news: the time is up, or the answer is no longer wanted."""
        self._worker.interrupt()
        with suppress(HostError):
            self._receive(seconds)

    def _receive(self, seconds: float) -> bool:
        """Takes messages for so long, or until the last. Whether the solver is still running."""
        wait = Deadline(seconds)
        with suppress(queue.Empty):
            while self._is_running and wait.allows():
                kind, content = self._messages.get(timeout=wait.remaining())
                self._is_running = kind not in ("termination", "error")
                self._reading = self._reading.after(kind, content, self._log)
        return self._is_running
