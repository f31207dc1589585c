"""Puts a solve's progress into words."""

import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from qpb_m2._core import ModelError
from qpb_m2._pipeline.standing import Standing
from qpb_m2._pipeline.verdict import verdict


class Narrator:
    """`observe` and `listen` are for a `Plan`. Each stage, better point and better bound makes a line."""

    def __init__(self, log: Callable[[str], object]) -> None:
        if not callable(log):
            raise ModelError(f"log must be a function that takes a line of text, such as print; not {log!r}")
        self._log, self._started = log, time.monotonic()
        self._energy, self._floor = math.inf, -math.inf
        self.figures = ""

    def observe(self, stage: str, standing: Standing) -> AbstractContextManager[None]:
        self._say(f"stage: {stage}")
        return nullcontext()

    def listen(self, standing: Standing) -> None:
        energy, floor = min(self._energy, standing.energy), max(self._floor, verdict(standing).bound)
        if (energy, floor) == (self._energy, self._floor):
            return
        self._energy, self._floor = energy, floor
        named = {"value": energy, "bound": floor}
        sign = standing.problem.sign
        parts = [
            f"{name} {sign * number + 0.0:.12g}" for name, number in named.items() if math.isfinite(number)
        ]
        if math.isfinite(energy - floor):
            parts.append(f"gap {max(energy - floor, 0.0) / (max(abs(energy), abs(floor)) or 1.0):.2%}")
        self.figures = ", ".join(parts)
        self._say(self.figures)

    def _say(self, text: str) -> None:
        self._log(f"{time.monotonic() - self._started:7.2f} s  {text}")
