"""Where HiGHS runs: in a process that is kept for the next solve, or in a thread if none can be started.

Some of HiGHS's phases look at neither the clock nor an interrupt, even on a small model, and only a process
can be ended from outside. It is started as a plain program: `multiprocessing` would import the user's script
again, and is forbidden on a Dask worker.
"""

import atexit
import logging
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections import defaultdict
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from qpb_m2._core import Deadline, HostError
from qpb_m2._solvers.drivers import highs as highs_worker

POLL = 0.02
"""Seconds between looks at the deadline, and at whether another solver has won."""

START_SECONDS = 10
"""A process that is not ready by then is taken to be stuck. It needs about 0.1 s."""

LAST_WORDS = 400
"""Bytes at the end of a failed worker's output, which hold a traceback's last line."""

_idle: dict[int, list["Process"]] = defaultdict(list)  # by owner, since a fork must not share them
_failed: set[str] = set()  # interpreters


class Thread:
    """It may go on after a solve has returned, until HiGHS looks up."""

    def __init__(self) -> None:
        self._runner, self._thread = highs_worker.Runner(), threading.Thread()

    def run(self, request: dict[str, Any], send: highs_worker.Send) -> None:
        self._thread = self._runner.start(request, send)

    def interrupt(self) -> None:
        self._runner.interrupt()

    def release(self) -> None:
        if self._thread.is_alive():
            self._thread.join()
        self._runner.close()

    def kill(self) -> None:
        self._runner.interrupt()


class Process:
    def __init__(self, python: str) -> None:
        """Without `site`, no start-up script of the user's runs. The packages are found where ours were."""
        specs = [find_spec(name) for name in ("highspy", "numpy")]
        homes = [Path(spec.origin).parents[1] for spec in specs if spec and spec.origin]
        paths = [os.path.abspath(str(path)) for path in (*homes, *sys.path)]
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        self._process: Any = subprocess.Popen(
            [python, "-P", "-S", highs_worker.__file__, *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._output,
            env={**os.environ, "PYTHONPATH": "", "OPENBLAS_NUM_THREADS": "1"},
        )
        self.python, self.is_ready, self.was_ready = python, False, False
        self._relay = threading.Thread()

    def _relay_by(self, target: Any, *arguments: Any) -> None:
        """In a thread, because the pipes block."""
        self._relay = threading.Thread(target=target, args=arguments, name="qpb_m2 HiGHS", daemon=True)
        self._relay.start()

    def open(self, deadline: Deadline) -> bool:
        """Waits for its greeting. False if it has ended, or is stuck."""
        self._await_relay(deadline)  # an earlier solve may have ended before its greeting came
        if not self._relay.is_alive():
            self.is_ready = False
            self._order("open")
            self._relay_by(self._await_greeting)
            self._await_relay(deadline)
        return self.is_ready

    def _await_relay(self, deadline: Deadline) -> None:
        patience = Deadline(START_SECONDS)
        while self._relay.is_alive() and patience.allows():
            deadline.check()
            self._relay.join(min(POLL, deadline.remaining()))

    def _await_greeting(self) -> None:
        with suppress(ValueError):
            self.is_ready = any(line == highs_worker.GREETING.lstrip() for line in self._process.stdout)
        self.was_ready |= self.is_ready

    def run(self, request: dict[str, Any], send: highs_worker.Send) -> None:
        self._relay.join()
        self._has_request = False
        self._relay_by(self._exchange, request, send)

    def _exchange(self, request: dict[str, Any], send: highs_worker.Send) -> None:
        self._order("run", request)
        self._has_request = True
        try:
            while (message := pickle.load(self._process.stdout))[0] not in ("status", "error"):
                send(message)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):
            message = "status", ("died", f"HiGHS ended abruptly, with {self.last_words()}")
        send(message)

    def _order(self, order: str, request: dict[str, Any] | None = None) -> None:
        with suppress(OSError, ValueError):  # if it has died, reading will tell
            pickle.dump((order, request), self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()

    def interrupt(self) -> None:
        if self._has_request:
            self._order("interrupt")

    @property
    def was_killed(self) -> bool:
        """Most often by the system's hand, for want of memory."""
        return (self._process.poll() or 0) < 0

    def last_words(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        status, said = self._process.returncode, []
        with suppress(ValueError):  # once it has been killed, nobody asks
            self._output.seek(max(0, self._output.seek(0, os.SEEK_END) - LAST_WORDS))
            said = self._output.read().decode(errors="replace").strip().splitlines()
        ending = "no answer" if status is None else f"the exit status {status}"
        return ending + (f" and the message {said[-1]!r}" if said else "")

    def release(self) -> None:
        if self.is_ready:
            self._relay.join()
        if self._process.poll() is None:
            self._order("close")
            _idle[os.getpid()].append(self)
        else:
            self.kill()

    def kill(self) -> None:
        """The pipes are closed below their buffers, whose locks a relay holds while it waits."""
        self._process.kill()
        self._process.wait()
        self._process.stdin.raw.close()  # which ends the worker itself, if that was only a wrapper
        if self._relay.is_alive():
            self._relay.join(10 * POLL)
        self._process.stdout.raw.close()
        self._output.close()


def _interpreter() -> str | None:
    """In a frozen or embedded Python, `sys.executable` is the application, which must not be started."""
    beside = Path(sys.base_exec_prefix, "bin", "python{}.{}".format(*sys.version_info))
    if not getattr(sys, "frozen", False) and os.path.isfile(highs_worker.__file__):
        for path in (Path(sys.executable or ""), beside):
            if path.name.lower().startswith("python") and path.is_file() and str(path) not in _failed:
                return str(path)
    return None


def _give_up(python: str, reason: object) -> None:
    _failed.add(python)
    logging.getLogger("qpb_m2").warning("%s could not start a process for HiGHS: %s", python, reason)


def _process() -> Process | None:
    with suppress(IndexError):
        return _idle[os.getpid()].pop()
    while python := _interpreter():
        try:
            return Process(python)
        except OSError as error:
            _give_up(python, error)
    return None


def acquire(deadline: Deadline) -> Process | Thread:
    """A worker that is ready. One that is not yet when the time is up is kept for the next solve."""
    while process := _process():
        try:
            if process.open(deadline):
                return process
        except TimeoutError:
            process.release()
            raise
        except BaseException:
            process.kill()
            raise
        words, was_killed = process.last_words(), process.was_killed
        process.kill()
        if not process.was_ready:  # one that was has only ended while it was idle
            if was_killed:
                raise HostError(f"HiGHS ended abruptly, with {words}")
            _give_up(process.python, f"it gave {words}")
    return Thread()


@atexit.register
def end_idle() -> None:
    for process in _idle.pop(os.getpid(), ()):
        process.kill()
