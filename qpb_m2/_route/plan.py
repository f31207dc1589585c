"""How one solve is to be run."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from qpb_m2._base import NEVER, Deadline
from qpb_m2._host import Attempt
from qpb_m2._native import Floats
from qpb_m2._route.standing import Standing

Observer = Callable[[str, Standing], AbstractContextManager[object]]
"""Given a stage's name, returns the context that it runs in. Doors time and log stages with it."""


class Plan(NamedTuple):
    host: Sequence[Attempt] = ()
    deadline: Deadline = NEVER
    presolve: bool = True
    start: Floats | None = None  # by column, with NaN where there is none
    observer: Observer = lambda name, standing: nullcontext()
