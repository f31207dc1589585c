"""Where a host runs: in a process that is kept for the next solve, or in a thread if none can be started.

Some phases of a solver look at neither the clock nor an interrupt, even on a small model, and only a process
can be ended from outside. It is started as a plain program: `multiprocessing` would import the user's script
again, and is forbidden on a Dask worker.
"""

import atexit
import logging
import os
import pickle
import shutil
import signal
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
from qpb_m2._solvers.drivers import (
    DRIVERS,
    GREETING,
    Condition,
    Send,
    Termination,
    driver_named,
    worker_command,
)

POLL = 0.02
"""Seconds between looks at the deadline, and at whether another solver has won."""

START_SECONDS = 10
"""A process that is not ready by then is taken to be stuck. It needs 0.1 to 0.5 s."""

LAST_WORDS = 400
"""Bytes at the end of a failed worker's output, which hold a traceback's last line."""

_idle: dict[tuple[int, str], list["Process"]] = defaultdict(list)  # by owner too, which a fork is not
_failed: set[str] = set()  # interpreters


class Thread:
    """It may go on after a solve has returned, until the solver looks up."""

    def __init__(self, driver: str) -> None:
        self._driver, self._thread = driver_named(driver), threading.Thread()

    def run(self, request: Any, seconds: float, send: Send) -> None:
        self._thread = self._driver.start(request, seconds, send)

    def interrupt(self) -> None:
        self._driver.interrupt()

    def release(self) -> None:
        if self._thread.is_alive():
            self._thread.join()
        self._driver.close()

    def kill(self) -> None:
        self._driver.interrupt()


class Process:
    def __init__(self, python: str, driver: str) -> None:
        """The packages are found where ours were."""
        kind, self._driver = DRIVERS[driver], driver
        paths = [
            os.path.abspath(str(path)) for path in (*_home_of(kind.library), *_home_of("numpy"), *sys.path)
        ]
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        self._scratch = tempfile.mkdtemp(prefix="qpb_m2-")  # a killed solver cannot remove its own files
        self._has_group = not kind.reports_early and hasattr(os, "killpg")  # for the programs that it starts
        try:
            self._process: Any = subprocess.Popen(
                worker_command(python, driver, self._scratch, paths),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._output,
                env={**os.environ, "PYTHONPATH": "", "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=self._has_group,
            )
        except OSError:
            os.rmdir(self._scratch)
            raise
        self.python, self.is_ready, self.was_ready = python, False, False
        self._relay = threading.Thread()

    def _relay_by(self, target: Any, *arguments: Any) -> None:
        """In a thread, because the pipes block."""
        self._relay = threading.Thread(target=target, args=arguments, name="qpb_m2 host", daemon=True)
        self._relay.start()

    def open(self, deadline: Deadline) -> bool:
        """Waits for its greeting. False if it has ended, or is stuck."""
        self._await_relay(deadline)  # an earlier solve may have ended before its greeting came
        if not self._relay.is_alive():
            self.is_ready = False
            self._order("open", _working_folder(), dict(os.environ))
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
            self.is_ready = any(line == GREETING.lstrip() for line in self._process.stdout)
        self.was_ready |= self.is_ready

    def run(self, request: Any, seconds: float, send: Send) -> None:
        self._relay.join()
        self._has_request = False
        self._relay_by(self._exchange, request, seconds, send)

    def _exchange(self, request: Any, seconds: float, send: Send) -> None:
        self._order("run", request, seconds)
        self._has_request = True
        try:
            while (message := pickle.load(self._process.stdout))[0] not in ("termination", "error"):
                send(message)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):
            message = "termination", Termination(Condition.DIED, self.obituary(self.last_words()))
        send(message)

    def _order(self, *order: object) -> None:
        with suppress(OSError, ValueError):  # if it has died, reading will tell
            pickle.dump(order, self._process.stdin, pickle.HIGHEST_PROTOCOL)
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

    def obituary(self, words: str) -> str:
        return f"{DRIVERS[self._driver].title} ended abruptly, with {words}"

    def release(self) -> None:
        if self.is_ready:
            self._relay.join()
        if self._process.poll() is None:
            self._order("close")
            _idle[os.getpid(), self._driver].append(self)
        else:
            self.kill()

    def kill(self) -> None:
        """The pipes are closed below their buffers, whose locks a relay holds while it waits."""
        if self._has_group and self._process.returncode is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        self._process.stdin.raw.close()  # which ends the worker itself, if that was only a wrapper
        if self._relay.is_alive():
            self._relay.join(10 * POLL)
        self._process.stdout.raw.close()
        self._output.close()
        shutil.rmtree(self._scratch, ignore_errors=True)


def _home_of(module: str) -> list[Path]:
    spec = find_spec(module.partition(".")[0])
    return [Path(spec.origin).parents[1]] if spec and spec.origin else []


def _working_folder() -> str:
    with suppress(OSError):
        return os.getcwd()
    return os.curdir


def _interpreter() -> str | None:
    """In a frozen or embedded Python, `sys.executable` is the application, which must not be started."""
    beside = Path(sys.base_exec_prefix, "bin", "python{}.{}".format(*sys.version_info))
    if not getattr(sys, "frozen", False) and os.path.isfile(__file__):
        for path in (Path(sys.executable or ""), beside):
            if path.name.lower().startswith("python") and path.is_file() and str(path) not in _failed:
                return str(path)
    return None


def _give_up(python: str, reason: object) -> None:
    _failed.add(python)
    logging.getLogger("qpb_m2").warning("%s could not start a process for the host: %s", python, reason)


def _process(driver: str) -> Process | None:
    with suppress(IndexError):
        return _idle[os.getpid(), driver].pop()
    while python := _interpreter():
        try:
            return Process(python, driver)
        except OSError as error:
            _give_up(python, error)
    return None


def acquire(driver: str, deadline: Deadline) -> Process | Thread:
    """A worker that is ready. One that is not yet when the time is up is kept for the next solve."""
    while process := _process(driver):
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
                raise HostError(process.obituary(words))
            _give_up(process.python, f"it gave {words}")
    return Thread(driver)


@atexit.register
def end_idle() -> None:
    for driver in DRIVERS:
        for process in _idle.pop((os.getpid(), driver), ()):
            process.kill()
