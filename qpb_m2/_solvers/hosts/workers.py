"""Two places to run HiGHS. Once either context is left, nothing of it is running.

Some of HiGHS's phases look at neither the clock nor an interrupt, for minutes on a large model, and only
a process can be ended from outside. It is started as a plain program: `multiprocessing` would import the
user's script again, and is forbidden on a Dask worker.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from qpb_m2._solvers.hosts import highs_worker
from qpb_m2._solvers.hosts.highs_worker import Send


def can_start_process() -> bool:
    """A frozen or embedded Python has no interpreter to start."""
    return (
        bool(sys.executable) and not getattr(sys, "frozen", False) and os.path.isfile(highs_worker.__file__)
    )


@contextmanager
def in_thread(job: dict[str, Any], send: Send) -> Iterator[None]:
    """A thread, so that Ctrl-C reaches the caller."""
    stop = threading.Event()
    thread = threading.Thread(target=highs_worker.run, args=(job, send, stop.is_set), name="qpb_m2 HiGHS")
    thread.daemon = True  # a second Ctrl-C ends the wait below, and must be able to end Python too
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextmanager
def in_process(job: dict[str, Any], send: Send) -> Iterator[None]:
    process = subprocess.Popen(
        [sys.executable, "-P", highs_worker.__file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
    )
    relay = threading.Thread(target=_relay, args=(process, job, send), name="qpb_m2 HiGHS", daemon=True)
    try:
        relay.start()
        yield
    finally:
        process.kill()
        process.wait()
        if relay.is_alive():
            relay.join()
        with suppress(OSError), process:  # closes the pipes
            pass


def _relay(process: Any, job: dict[str, Any], send: Send) -> None:
    """In a thread, because the pipes block."""
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        pickle.dump(job, process.stdin, pickle.HIGHEST_PROTOCOL)
        process.stdin.flush()
        while True:
            send(pickle.load(process.stdout))
    send(("died", process.wait()))
