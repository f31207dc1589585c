"""The step by which the objective's values differ, if there is one, and what rounding to it can hide."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats
from qpb_m2._core.program.bounds import boxed, with_implied_bounds
from qpb_m2._core.program.couplings import Couplings
from qpb_m2._core.program.lattice import MAX_NOISE, lattice_of
from qpb_m2._core.program.numbers import EXACT_INTEGERS, ROUNDOFF, Extent
from qpb_m2._core.program.program import Program
from qpb_m2._core.program.rows import Rows
from qpb_m2._core.program.rule import ALLOWANCE, MAX_MOVE

MAX_DRIFT = 1 / 8
"""The share of a step by which all coefficients together may miss it. Two points' drifts and a gap of half
a step then stay below a whole step."""

RESIDUE_IN_STEPS = 2.0**-40
"""Substituting a fixed variable leaves rounding from terms that cancel, as in 3 * 0.1 - 0.3. So a light
column may miss its step by as much as a typical one, but by no more of a step than this."""

SAMPLE = 64
"""A step is looked for among this many coefficients first, which refuses nearly all real data."""


class Spacing(NamedTuple):
    """The objective's values differ by whole steps, give or take twice the drift. A step of 0 is none."""

    step: float = 0.0
    drift: float = 0.0

    def whole_steps(self, gap: float) -> float:
        """The most steps by which a point may be beaten if none beats it by more than `gap`."""
        return np.floor((gap + 2 * self.drift) / self.step * (1 + ALLOWANCE * ROUNDOFF))


def spacing_of(program: Program, multiple: float = 0.0) -> Spacing:
    """Exact data is spaced by its common divisor, and decimals by their last place.

    If a `multiple` is given, the step divides that too.
    """
    if program.continuous.any() and program.mass()[program.continuous].any():
        return Spacing()
    in_squares = np.abs(program.squares.weight) * _units_with_shift(program) ** 2
    parts = [program.linear, program.diagonal, program.couplings.values, in_squares, np.array([multiple])]
    if not program.roundoff:
        extents = program.own_extent, program.couplings.extent, Extent.of(*parts[3:])
        grid = min(*(extent.grid for extent in extents), program.squares.grid())
        if grid == math.inf:
            return Spacing(1.0)  # the objective is constant
        is_small = max(extent.largest for extent in extents) < EXACT_INTEGERS * grid
        return Spacing(_unit_of(parts, grid, 0.0) if is_small and in_squares.all() else grid)

    mass, allowance = program.mass_outside_squares(), ALLOWANCE * program.roundoff
    typical = (mass.sum() + in_squares.sum()) / max(np.count_nonzero(mass), 1)
    if not (
        in_squares.all() and (step := _unit_of(parts, 0.0, allowance * max(mass.max(initial=0), typical)))
    ):
        return Spacing()
    missed, squared = _missed(program, step), _distance(in_squares, step)
    allowed = np.maximum(allowance * mass, min(allowance * typical, RESIDUE_IN_STEPS * step))
    if (missed.mass_outside_squares() > allowed).any() or (squared > allowance * in_squares).any():
        return Spacing()
    drift = _worst_case(program, missed) + float(squared.sum() + ROUNDOFF * in_squares.sum())
    return Spacing(step, drift) if drift <= MAX_DRIFT * step else Spacing()


def in_steps(program: Program, step: float) -> tuple[Program, float]:
    """The objective in whole steps and without its offset, and by how many steps that may move it.

    A model in cents so becomes the very model in integers, and is solved as fast.
    """
    couplings, squares = program.couplings, program.squares
    linear, diagonal, values = (
        np.rint(part / step) for part in (program.linear, program.diagonal, couplings.values)
    )
    stepped = replace(
        program,
        offset=0.0,
        linear=linear,
        diagonal=diagonal,
        couplings=Couplings.read(program.size, "rows", couplings.starts, couplings.columns, values)[0],
        squares=replace(squares, weight=squares.weight / step),
    )
    return stepped, _worst_case(program, _missed(program, step)) / step


def _unit_of(parts: list[Floats], grid: float, noise: float) -> float:
    """That of a sample, to which the values that miss it are added. Exact values are whole in the `grid`."""
    sample = np.concatenate(
        [part[:SAMPLE] if part[:SAMPLE].any() else part[part != 0][:SAMPLE] for part in parts]
    )
    scale, unit = grid or 1.0, math.nan
    while sample.any():
        row, before = Rows.of_one(sample[sample != 0] / scale), unit
        if (unit := scale * float(lattice_of(row, noise, EXACT_INTEGERS).unit[0])) in (grid, before):
            return unit
        missing = [part[_distance(part, unit) > min(noise, MAX_NOISE * unit)][:SAMPLE] for part in parts]
        if not any(map(len, missing)):
            return unit
        sample = np.concatenate([sample, *missing])
    return grid


def _distance(values: Floats, step: float) -> Floats:
    """In one new array, since there may be many millions."""
    nearest = values / step
    np.rint(nearest, out=nearest)
    nearest *= step
    nearest -= values
    return np.abs(nearest, out=nearest)


def _missed(program: Program, step: float) -> Program:
    """With each coefficient's distance from a whole step in its place."""
    couplings = replace(program.couplings, values=_distance(program.couplings.values, step))
    linear, diagonal = _distance(program.linear, step), _distance(program.diagonal, step)
    return replace(program, linear=linear, diagonal=diagonal, couplings=couplings)


def _worst_case(program: Program, missed: Program) -> float:
    """How far the misses can move the objective within the bounds.

    A coefficient's own rounding is the input's, so a column without a bound does not make that endless.
    """
    if program.binary.all():
        unseen = (
            bool(program.roundoff) * ROUNDOFF * (program.own_extent.total + program.couplings.extent.total)
        )
        return float(missed.linear.sum() + missed.couplings.values.sum() + unseen)
    first, second = program.couplings.rows(), program.couplings.columns
    values, misses = (
        np.abs(np.r_[each.linear, each.diagonal, each.couplings.values]) for each in (program, missed)
    )
    with np.errstate(invalid="ignore", over="ignore"):
        near, far = (
            np.r_[reach, reach**2, reach[first] * reach[second]]
            for reach in (boxed(program, MAX_MOVE).reach, with_implied_bounds(program).reach)
        )
        sizes = np.where(misses > ALLOWANCE * program.roundoff * values, far, near)
        return float(np.nansum((misses + bool(program.roundoff) * ROUNDOFF * values) * sizes))


def _units_with_shift(program: Program) -> Floats:
    squares = program.squares
    if not squares:
        return np.empty(0)
    shifted = sp.hstack([squares.rows.matrix(program.size), sp.csr_array(squares.shift[:, None])])
    return lattice_of(Rows.of(shifted)).unit
