"""How one solve is to be run."""

import numbers
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from qpb_m2._core import NEVER, Deadline, Floats, ModelError
from qpb_m2._pipeline.state import State
from qpb_m2._solvers.hosts import Attempt

Observer = Callable[[str, State], AbstractContextManager[object]]
"""Given a stage's name, returns the context that it runs in. Doors time and log stages with it."""


class Plan(NamedTuple):
    host: Sequence[Attempt] = ()
    deadline: Deadline = NEVER
    presolve: bool = True
    start: Floats | None = None  # by column, with NaN where there is none
    observer: Observer = lambda name, state: nullcontext()
    callback: Callable[[State], object] | None = None  # hears whenever the point or the bound may have moved
    seed: int = 0
    has_one_thread: bool = False
    is_brief: bool = False  # only the stages that cost little beside a sampler that follows
    is_for_a_core: bool = False  # of a model that is nearly a network; it has no core of its own
    outlasts_ctrl_c: bool = False  # which then only ends the stages


def checked_seed(seed: object) -> int:
    if not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**64:
        raise ModelError(f"seed must be an integer from 0 to 2**64 - 1, not {seed!r}")
    return int(seed)
