"""The text and the timing of one solve."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO


class Log(io.TextIOBase):
    """Keeps what is written, and passes it on to the streams of `tee`."""

    def __init__(self, streams: list["TextIO | Log"]) -> None:
        self._streams = streams
        self._parts: list[str] = []

    def write(self, text: str) -> int:
        self._parts.append(text)
        for stream in self._streams:
            stream.write(text)
            stream.flush()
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
