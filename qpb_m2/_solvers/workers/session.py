"""Runs of HiGHS on one model, each of which ends by its deadline."""

import math
import queue
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from qpb_m2._core import Deadline, Floats, HostError, Indices
from qpb_m2._solvers.workers.pool import POLL, acquire

GRACE = 0.05
"""Seconds in which an interrupted HiGHS may hand over its last bound, before it is killed."""

TIME_IS_UP = "kTimeLimit", "time limit reached"


class Request(NamedTuple):
    calls: list[tuple[Any, ...]]  # each a method of `highspy.Highs` and its arguments, to make before the run
    options: Mapping[str, Any]
    start: tuple[Indices, Floats] | None = None  # some integer columns, ascending, and their values
    is_mip: bool = False


class Reading(NamedTuple):
    """The latest of everything that a run has sent."""

    x: Floats | None = None
    bound: float = -math.inf  # of the whole model
    duals: Floats | None = None  # of an LP's rows
    status: tuple[str, str] | None = None  # as highspy names it, and in words; None while it runs


class Session:
    """A context. Once it is left, nothing of HiGHS is running."""

    def __init__(self, deadline: Deadline, log: Callable[[str], object] | None = None) -> None:
        self._deadline, self._log, self._is_running = deadline, log, False
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()

    def __enter__(self) -> "Session":
        self._worker = acquire(self._deadline)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """A worker that heeds an interrupt is kept. After an error or Ctrl-C there is no waiting for that."""
        try:
            if self._is_running and kind in (None, GeneratorExit):
                self._wind_down()
        finally:
            self._worker.kill() if self._is_running else self._worker.release()

    def run(self, request: Request) -> Iterator[Reading]:
        """A reading every `POLL` seconds, and a last one with a status. That is "died" if the worker did."""
        self._deadline.check()
        self._reading, self._is_running = Reading(), True
        self._worker.run({**request._asdict(), "seconds": self._deadline.remaining()}, self._messages.put)
        while self._receive(min(POLL, self._deadline.remaining())) and self._deadline.allows():
            yield self._reading
        if self._is_running:
            self._wind_down()
        is_cut_short = not self._reading.status or self._reading.status[0] == "kInterrupt"
        yield self._reading._replace(status=TIME_IS_UP) if is_cut_short else self._reading

    def _wind_down(self) -> None:
        self._worker.interrupt()
        self._receive(GRACE)

    def _receive(self, seconds: float) -> bool:
        """Takes messages for so long, or until the last. Whether HiGHS is still running."""
        wait = Deadline(seconds)
        with suppress(queue.Empty):
            while self._is_running and wait.allows():
                kind, content = self._messages.get(timeout=wait.remaining())
                self._is_running = kind not in ("status", "error")
                if kind == "error":
                    raise HostError(content)
                if kind != "log":
                    self._reading = self._reading._replace(**{kind: content})
                elif self._log:
                    self._log(content)
        return self._is_running
