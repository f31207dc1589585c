"""The program of a worker. It reads orders from standard input, and writes messages to standard output."""

import os
import pickle
import shutil
import signal
import site
import sys
import threading
import time
import types
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

GREETING = b"\nqpb_m2 worker is ready\n"
"""Whatever comes before it was printed by someone else, such as a wrapper around Python."""

IDLE_SECONDS = 30
"""A worker that gets no request for so long ends. By then a new one's start is nothing beside the pause."""

WATCH_SECONDS = 0.5
"""Between looks at whether the parent is still there."""


def worker_command(python: str, driver: str, scratch: str, paths: list[str]) -> list[str]:
    """Without `site`, no start-up script of the user's runs."""
    return [python, "-P", "-S", __file__, driver, scratch, *paths]


def _serve(name: str, scratch: str, *paths: str) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    parent, messages, lock = os.getppid(), os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # solvers print some things whatever their options say
    site.sethelper()  # gurobipy refers to `help`
    sys.path += paths  # after the standard library, which a user's file must not shadow
    package = sys.modules["qpb_m2"] = types.ModuleType("qpb_m2")  # the real one would import all the rest
    package.__path__ = [str(Path(__file__).parents[2])]
    from qpb_m2._solvers.drivers import driver_named

    def send(message: tuple[str, Any]) -> None:
        with lock:
            pickle.dump(message, messages, pickle.HIGHEST_PROTOCOL)
            messages.flush()

    def watch() -> None:
        """The input does not end with the parent if a fork of that still holds the pipe."""
        while os.getppid() == parent and time.monotonic() < expiry:
            time.sleep(WATCH_SECONDS)
        _end(scratch)

    driver, expiry = driver_named(name), time.monotonic() + IDLE_SECONDS
    threading.Thread(target=watch, daemon=True).start()
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            order, *arguments = pickle.load(sys.stdin.buffer)
            if order == "open":
                expiry = float("inf")
                _follow(*arguments, scratch=scratch)
                messages.write(GREETING)
                messages.flush()
            elif order == "run":
                driver.start(arguments[0], arguments[1], send)
            elif order == "interrupt":
                driver.interrupt()
            else:
                driver.close()
                expiry = time.monotonic() + IDLE_SECONDS
    _end(scratch)


def _follow(folder: str, environment: dict[str, str], *, scratch: str) -> None:
    """Licences, programs and the files in options are found as the parent would find them now."""
    with suppress(OSError):
        os.chdir(folder)
    os.environ.update(environment, TMPDIR=scratch)


def _end(scratch: str) -> NoReturn:
    """With the programs that a solver has started, if it has a process group for them."""
    shutil.rmtree(scratch, ignore_errors=True)
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


if __name__ == "__main__":
    _serve(*sys.argv[1:])
