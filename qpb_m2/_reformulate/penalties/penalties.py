"""The rows hidden in one program, worked out as far as some stage asks, and only once."""

import math
from functools import cached_property

import numpy as np

from qpb_m2._core import NEVER, Deadline, Mask
from qpb_m2._core.program import Program
from qpb_m2._reformulate.penalties.finding import Found, only, peel, with_cuts_if_better
from qpb_m2._reformulate.penalties.merging import WithoutSlacks, without_slacks
from qpb_m2._reformulate.penalties.recovery import Recovery, recovered


class Penalties:
    def __init__(self, program: Program, deadline: Deadline = NEVER, found: Found | None = None) -> None:
        self.program, self._deadline = program, deadline
        self.found = found or peel(program, deadline)

    @property
    def has_squares(self) -> bool:
        return bool(self.program.squares or len(self.found.curvature))

    @cached_property
    def recovery(self) -> Recovery:
        return recovered(self.program, self.found)

    @cached_property
    def merged(self) -> WithoutSlacks:
        return without_slacks(self.recovery)

    @cached_property
    def thorough(self) -> "Penalties":
        """With the paper's cuts if they explain more. Looking for them can take many times as long."""
        found = with_cuts_if_better(self.program, self.found, self._deadline)
        penalties = self if found is self.found else Penalties(self.program, self._deadline, found)
        # Rounding on a column without bounds could add up to anything.
        return penalties.only(np.full(len(found.curvature), math.isfinite(sum(penalties.recovery.doubt()))))

    def only(self, kept: Mask) -> "Penalties":
        """With the other squares that were found left in the couplings."""
        if kept.all():
            return self
        return Penalties(
            self.program, self._deadline, only(self.found, kept, self.program.couplings, self._deadline)
        )
