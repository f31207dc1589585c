"""Puts a solve's progress into words."""

import math
import time
from collections.abc import Callable

from qpb_m2._core import ModelError
from qpb_m2._pipeline.state import State


class Narrator:
    """A plan's callback. Each stage, better point and better bound makes a line."""

    def __init__(self, log: Callable[[str], object]) -> None:
        if not callable(log):
            raise ModelError(f"log must be a function that takes a line of text, such as print; not {log!r}")
        self._log, self._started = log, time.monotonic()
        self._energy, self._bound = math.inf, -math.inf
        self.stage: str | None = None
        self.figures = ""

    def __call__(self, state: State) -> None:
        if state.stage != self.stage:
            self.stage = state.stage
            self._say(f"stage: {state.stage}")
        progress = state.provisional.progress
        energy, bound = min(self._energy, progress.energy), max(self._bound, progress.bound)
        if (energy, bound) == (self._energy, self._bound):
            return
        self._energy, self._bound = energy, bound
        named = {"value": energy, "bound": bound}
        sign = state.problem.sign
        parts = [
            f"{name} {sign * number + 0.0:.12g}" for name, number in named.items() if math.isfinite(number)
        ]
        if math.isfinite(energy - bound):
            parts.append(f"gap {max(energy - bound, 0.0) / (max(abs(energy), abs(bound)) or 1.0):.2%}")
        self.figures = ", ".join(parts)
        self._say(self.figures)

    def _say(self, text: str) -> None:
        self._log(f"{time.monotonic() - self._started:7.2f} s  {text}")
