"""Puts a solve's progress into words."""

import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from qpb_m2._core import ModelError
from qpb_m2._pipeline.state import State
from qpb_m2._pipeline.status import conclusion


class Narrator:
    """`observe` and `listen` are for a `Plan`. Each stage, better point and better bound makes a line."""

    def __init__(self, log: Callable[[str], object]) -> None:
        if not callable(log):
            raise ModelError(f"log must be a function that takes a line of text, such as print; not {log!r}")
        self._log, self._started = log, time.monotonic()
        self._energy, self._floor = math.inf, -math.inf
        self.figures = ""

    def observe(self, stage: str, state: State) -> AbstractContextManager[None]:
        self._say(f"stage: {stage}")
        return nullcontext()

    def listen(self, state: State) -> None:
        energy, dual_bound = min(self._energy, state.energy), max(self._floor, conclusion(state).bound)
        if (energy, dual_bound) == (self._energy, self._floor):
            return
        self._energy, self._floor = energy, dual_bound
        named = {"value": energy, "bound": dual_bound}
        sign = state.problem.sign
        parts = [
            f"{name} {sign * number + 0.0:.12g}" for name, number in named.items() if math.isfinite(number)
        ]
        if math.isfinite(energy - dual_bound):
            parts.append(
                f"gap {max(energy - dual_bound, 0.0) / (max(abs(energy), abs(dual_bound)) or 1.0):.2%}"
            )
        self.figures = ", ".join(parts)
        self._say(self.figures)

    def _say(self, text: str) -> None:
        self._log(f"{time.monotonic() - self._started:7.2f} s  {text}")
