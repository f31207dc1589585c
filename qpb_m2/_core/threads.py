"""How many cores a solve may keep busy."""

import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from qpb_m2._core.errors import checked_count

THREADS: ContextVar[int | None] = ContextVar("threads", default=None)
"""The limit in force on this thread. Kernels that can use a second core read it."""


def usable_cores() -> int:
    """Those that the process may run on, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _quota() or cores)


@cache
def _quota() -> int | None:
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(ValueError, OSError):
            quota, period = " ".join(Path("/sys/fs/cgroup", name).read_text() for name in files).split()
            return max(0, math.ceil(int(quota) / int(period)))
    return None


def checked_threads(threads: object) -> int:
    """For the keyword `threads`. More than there are cores would only get in each other's way."""
    return usable_cores() if threads is None else min(checked_count("threads", threads), usable_cores())


@contextmanager
def limited_threads(threads: object) -> Iterator[None]:
    """Holds the kernels and BLAS to the keyword `threads`."""
    count = None if threads is None else checked_count("threads", threads)
    token = THREADS.set(count)
    try:
        with _ONE_BLAS_THREAD if count and count < usable_cores() else nullcontext():
            yield
    finally:
        THREADS.reset(token)


class _OneBlasThread:
    """BLAS has one setting for the whole process, so it goes back when the last limited solve ends."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = _blas().limit(limits=1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


@cache
def _blas() -> Any:
    """Finding the libraries takes milliseconds."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


_ONE_BLAS_THREAD = _OneBlasThread()
