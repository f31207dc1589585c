"""A line on standard error that is drawn again and again while long work goes on."""

import sys
import threading
import time
from collections.abc import Callable

DELAY, TICK = 1.0, 0.25
"""Seconds before a line that nobody asked for appears, and between two drawings."""


def is_interactive() -> bool:
    """Whether standard error is a terminal or a notebook's cell."""
    stream = sys.stderr
    is_open = stream is not None and not getattr(stream, "closed", False)
    return is_open and (type(stream).__module__.startswith("ipykernel") or getattr(stream, "isatty", bool)())


class LiveLine:
    """A context. `describe` gets the seconds so far, on another thread.

    With `is_shown` True the line appears at once, and its last state stays. With None it appears only where
    someone is watching, and is wiped at the end.
    """

    def __init__(self, describe: Callable[[float], str], is_shown: bool | None = None) -> None:
        self._describe, self._stays, self._started = describe, bool(is_shown), time.monotonic()
        self.is_shown = is_interactive() if is_shown is None else self._stays and sys.stderr is not None
        self._width = 0
        self._thread: threading.Thread | None = None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def __enter__(self) -> "LiveLine":
        self.start()
        return self

    def start(self, alarm: tuple[float, Callable[[], object]] | None = None) -> None:
        """The alarm's function is called once, after its seconds, with the line out of the way."""
        if self._thread is None and (self.is_shown or alarm):
            self._done = threading.Event()
            self._thread = threading.Thread(target=self._tick, args=(alarm,), name="qpb_m2 line", daemon=True)
            self._thread.start()

    def _tick(self, alarm: tuple[float, Callable[[], object]] | None) -> None:
        while not self._done.wait(TICK):
            if alarm and self.seconds >= alarm[0]:
                self._wipe()
                alarm[1]()
                alarm = None
            if self.is_shown and (self._stays or self.seconds >= DELAY):
                self._draw()

    def _draw(self, end: str = "") -> None:
        line = self._describe(self.seconds).ljust(self._width)
        self._width = len(line)
        print(f"\r{line}", end=end, file=sys.stderr, flush=True)

    def _wipe(self) -> None:
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)
        self._width = 0

    def __exit__(self, *_: object) -> None:
        if self._thread:
            self._done.set()
            self._thread.join()
        self._draw("\n") if self.is_shown and self._stays else self._wipe()
