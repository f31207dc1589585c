"""Chooses the units of the objective and of the rows, so that a solver's tolerances hide the least."""

import math

import numpy as np

from qpb_m2._core import Floats
from qpb_m2._core.program import Program
from qpb_m2._reformulate.milp.tolerances import DUAL

MAX_COST = 2.0**34
"""As large as costs can be before their own rounding exceeds a solver's tolerances."""

MAX_REACH = 2.0**30
"""A column without bounds is taken to move this far."""

ROOM = 16
"""A step is scaled to be this many times what the tolerances can hide."""

STRICT_FACTOR = 2.0**20
"""How much finer a row of real numbers is made once a solver's tolerance has broken it."""


def cost_scale(cost: Floats, widths: Floats, has_steps: bool) -> float:
    """A power of two: as large as a solver allows, unless the costs are whole steps and need less."""
    largest = np.abs(cost).max(initial=0)
    if largest == 0:
        return 1.0
    exponent = min(math.floor(math.log2(MAX_COST) - math.log2(largest)), 1000)
    if has_steps:
        hidden = DUAL * np.minimum(widths, MAX_REACH).sum()
        exponent = min(exponent, math.ceil(math.log2(max(ROOM * hidden, 1))))
    return 2.0**exponent


def row_scales(program: Program, is_strict: bool) -> Floats:
    """For rows without a lattice: powers of two that make each row's grain about 1."""
    constraints = program.constraints
    scale = np.ldexp(1.0, np.clip(1 - np.frexp(constraints.grain(program.continuous))[1], -1000, 1000))
    if is_strict:
        return np.where(constraints.terms.touch(program.continuous), scale, scale * STRICT_FACTOR)
    return scale
