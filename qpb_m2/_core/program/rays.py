"""Shows a quadratic objective to be unbounded. Solvers branch on such a model for ever."""

from dataclasses import replace

import numpy as np

from qpb_m2._core import Floats
from qpb_m2._core.program.program import Program

FAR = 2.0**20
"""A point that has gone so far along a column without a bound suggests a direction."""

RUN_OFF = 2.0**32
"""Few solutions have such a value without a bound, and the search goes far beyond it if nothing stops it."""

LENGTHS = 1, 2**10
"""Of the whole-numbered directions that are tried."""

CLEARLY = 1e-9
"""A sum of rounded terms is negative if it is so by this share of their magnitudes."""


def has_run_off(program: Program, x: Floats) -> bool:
    """Whether x is probably on its way along a ray. It then says nothing about the size of a solution."""
    return bool(((np.abs(x) >= RUN_OFF) & np.isinf(np.where(x > 0, program.upper, program.lower))).any())


def falls_for_ever(program: Program, x: Floats) -> bool:
    """Whether the objective bends down along a feasible ray from x, in about the direction of x."""
    is_far = (np.abs(x) >= FAR) & np.isinf(np.where(x > 0, program.upper, program.lower))
    if program.has_linear_objective or not is_far.any():
        return False
    heading = x * is_far / np.abs(x[is_far]).max()
    rays = (np.rint(length * heading) for length in LENGTHS)
    return any(_bends_down(program, ray) and _keeps_the_rows(program, ray) for ray in rays)


def _bends_down(program: Program, ray: Floats) -> bool:
    squares = replace(program.squares, shift=0 * program.squares.shift)
    form = replace(program, offset=0.0, linear=0 * program.linear, squares=squares)
    return form.energy(ray) < -CLEARLY * form.magnitudes().energy(np.abs(ray))


def _keeps_the_rows(program: Program, ray: Floats) -> bool:
    constraints = program.constraints
    if ray[constraints.products.first].any() or ray[constraints.products.second].any():
        return False
    rows = constraints.terms.rows
    addends = constraints.lattice.multiples * constraints.terms.at(ray)
    slope, size = (rows.reduce(np.add, part, 0.0) for part in (addends, np.abs(addends)))
    doubt = np.where((constraints.lattice.unit > 0) & (size < 2.0**52), 0.0, CLEARLY * size)
    rises, falls = slope + doubt > 0, slope - doubt < 0
    return not ((rises & np.isfinite(constraints.upper)) | (falls & np.isfinite(constraints.lower))).any()
