"""The text and the timing of one solve."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class Log(io.TextIOBase):
    """Keeps what is written, and passes it on to some functions."""

    def __init__(self, *writers: Callable[[str], object]) -> None:
        self._writers = writers
        self._parts: list[str] = []

    def write(self, text: str) -> int:
        self._parts.append(text)
        for write in self._writers:
            write(text)
        return len(text)

    def line(self, text: str) -> None:
        self.write(f"qpb_m2: {text}\n")

    def text(self) -> str:
        return "".join(self._parts)


@contextmanager
def timed(timer: Any, stage: str) -> Iterator[None]:
    timer.start(stage)
    try:
        yield
    finally:
        timer.stop(stage)
