"""A time limit that is shared by the stages of one solve."""

import math
import numbers
import threading
import time

from qpb_m2._core.errors import ModelError

SECONDS_PER_ITEM = 2e-7
"""About what the slowest such steps take, which read a large array out of order several times."""

ITEMS_PER_COUPLING = 1 / 4
"""Looking for rows reads the couplings in order, which is quicker."""

OVERRUN = 0.1
"""Seconds by which one step may outlast the limit. Finishing takes a little more, and the promise is 0.3."""


class Deadline:
    """Kernels raise TimeoutError once `remaining()` is 0. Another thread can end it by an event."""

    def __init__(self, time_limit: float | None = None, *cancelled: threading.Event) -> None:
        if time_limit is not None and not (isinstance(time_limit, numbers.Real) and time_limit >= 0):
            raise ModelError(
                f"time_limit must be a number of seconds, at least 0, or None; not {time_limit!r}"
            )
        self._cancelled = cancelled
        self._end = math.inf if time_limit is None else time.monotonic() + float(time_limit)

    def remaining(self) -> float:
        if self._cancelled and any(event.is_set() for event in self._cancelled):
            return 0.0
        return max(0.0, self._end - time.monotonic())

    def allows(self, items: float = 0) -> bool:
        """Whether there is time for a step over so many array items, which nothing could interrupt."""
        return self.remaining() > max(0.0, items * SECONDS_PER_ITEM - OVERRUN)

    def check(self, items: float = 0) -> None:
        if not self.allows(items):
            raise TimeoutError("the time limit leaves too little for the next step" if self.allows() else "")

    def check_reading(self, columns: int, couplings: int) -> None:
        self.check(columns + couplings * ITEMS_PER_COUPLING)

    def postpone(self, seconds: float) -> None:
        self._end += seconds

    def share(self, fraction: float) -> "Deadline":
        """An earlier deadline, for a stage that must leave time to others."""
        return Deadline(fraction * self.remaining(), *self._cancelled)

    def within(self, seconds: float) -> "Deadline":
        return Deadline(min(seconds, self.remaining()), *self._cancelled)

    def until(self, event: threading.Event) -> "Deadline":
        return Deadline(self.remaining(), *self._cancelled, event)

    def sleep(self, seconds: float) -> None:
        """For no longer than remains. The latest event wakes it."""
        (self._cancelled[-1].wait if self._cancelled else time.sleep)(min(seconds, self.remaining()))

    def time_limit(self) -> float | None:
        """What remains, in the form that hosts take."""
        return None if (remaining := self.remaining()) == math.inf else remaining


NEVER = Deadline()
