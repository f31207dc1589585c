"""Chooses the units of the objective and of the rows, so that a solver's tolerances hide the least."""

import math
from dataclasses import replace

import numpy as np

from qpb_m2._core import Floats
from qpb_m2._core.program import Couplings, Program
from qpb_m2._reformulate.milp.tolerances import DUAL

MAX_COST = 2.0**34
"""As large as costs can be before their own rounding exceeds a solver's tolerances."""

MAX_REACH = 2.0**30
"""A column without bounds is taken to move this far."""

ROOM = 16
"""A step is scaled to be this many times what the tolerances can hide."""

MAX_HALVINGS, MAX_MISS = 3, 0.01
"""A unit goes down to an eighth of a step, and fits if no coefficient misses it by a hundredth."""

STRICT_FACTOR = 2.0**20
"""How much finer a row of real numbers is made once a solver's tolerance has broken it."""


def whole_unit(program: Program, step: float) -> float:
    """The step, or the largest binary fraction of it, of which the coefficients are multiples; else 0.

    Centring a square on half a level leaves half steps in the linear terms.
    """
    for unit in step / 2.0 ** np.arange(MAX_HALVINGS + 1) if step else ():
        parts = (part / unit for part in (program.linear, program.diagonal, program.couplings.values))
        if all((np.abs(part - np.rint(part)) < MAX_MISS).all() for part in parts):
            return float(unit)
    return 0.0


def in_steps(program: Program, step: float) -> tuple[Program, float]:
    """The objective in whole steps and without its offset, and how many steps that may have added.

    A model in cents so becomes the very model in integers, and is solved as fast.
    """
    couplings, squares = program.couplings, program.squares
    parts = [part / step for part in (program.linear, program.diagonal, couplings.values)]
    linear, diagonal, values = whole = [np.rint(part) for part in parts]
    moved = sum(float(np.abs(part - rounded).sum()) for part, rounded in zip(parts, whole, strict=True))
    stepped = replace(
        program,
        offset=0.0,
        linear=linear,
        diagonal=diagonal,
        couplings=Couplings.read(program.size, "rows", couplings.starts, couplings.columns, values)[0],
        squares=replace(squares, weight=squares.weight / step),
    )
    return stepped, moved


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
