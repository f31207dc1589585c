"""A line on the terminal that says what is taking the time."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

TICK = 0.5


@contextmanager
def progress(stage: str | Callable[[], str], figures: Callable[[], str] = str) -> Iterator[None]:
    """Shows nothing for quick work, or when standard error is not a terminal."""
    started, done = time.monotonic(), threading.Event()

    def tick() -> None:
        line = ""
        while not done.wait(TICK):
            doing = stage() if callable(stage) else stage
            line = f"{doing}: {time.monotonic() - started:.0f} s  {figures()}".rstrip().ljust(len(line))
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
        if line:
            print("\r" + " " * len(line) + "\r", end="", file=sys.stderr, flush=True)

    ticker = threading.Thread(target=tick, daemon=True)
    if sys.stderr.isatty():
        ticker.start()
    try:
        yield
    finally:
        done.set()
        if ticker.is_alive():
            ticker.join()
