"""A time limit that is shared by the stages of one solve."""

import math
import numbers
import time

from qpb_m2._base.errors import ModelError


class Deadline:
    """Kernels raise TimeoutError once `remaining()` has passed."""

    def __init__(self, time_limit: float | None = None) -> None:
        if time_limit is not None and not (isinstance(time_limit, numbers.Real) and time_limit >= 0):
            raise ModelError(
                f"time_limit must be a number of seconds, at least 0, or None; not {time_limit!r}"
            )
        self._end = math.inf if time_limit is None else time.monotonic() + float(time_limit)

    def remaining(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def check(self) -> None:
        """For Python code between two long steps."""
        if self.remaining() == 0:
            raise TimeoutError

    def time_limit(self) -> float | None:
        """What remains, in the form that hosts take."""
        return None if self._end == math.inf else self.remaining()


NEVER = Deadline()
