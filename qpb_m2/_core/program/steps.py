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
    scale, sample, unit = grid or 1.0, np.empty(0), math.nan
    added = np.concatenate([part[np.flatnonzero(part[: 16 * SAMPLE])[:SAMPLE]] for part in parts])
    while True:
        sample, before = np.r_[sample, added / scale], unit
        row = Rows.of_one(sample)
        unit = scale * float(lattice_of(row, noise, EXACT_INTEGERS).unit[0]) if len(sample) else math.inf
        if unit in (grid, before):
            return unit if unit < math.inf else grid
        allowed = min(noise, MAX_NOISE * unit)
        added = np.concatenate([part[_distance(part, unit) > allowed][:SAMPLE] for part in parts])


def _distance(values: Floats, step: float) -> Floats:
    return np.abs(values - np.rint(values / step) * step if step < math.inf else values)


def _missed(program: Program, step: float) -> Program:
    """With each coefficient's distance from a whole step in its place."""
    couplings = replace(program.couplings, values=_distance(program.couplings.values, step))
    linear, diagonal = _distance(program.linear, step), _distance(program.diagonal, step)
    return replace(program, linear=linear, diagonal=diagonal, couplings=couplings)


def _worst_case(program: Program, missed: Program) -> float:
    """How far the misses can move the objective within the bounds.

    A coefficient's own rounding is the input's, so a column without a bound does not make that endless.
    """
    near, far = boxed(program, MAX_MOVE).reach, with_implied_bounds(program).reach
    couplings, total = program.couplings, 0.0
    pairs = (couplings.rows(), couplings.columns) if near.max(initial=1) > 1 else None
    for values, misses, size_at in (
        (program.linear, missed.linear, lambda reach: reach),
        (program.diagonal, missed.diagonal, lambda reach: reach**2),
        (
            couplings.values,
            missed.couplings.values,
            lambda reach: reach[pairs[0]] * reach[pairs[1]] if pairs else 1.0,
        ),
    ):
        with np.errstate(invalid="ignore", over="ignore"):
            is_residue = misses > ALLOWANCE * program.roundoff * np.abs(values)
            unseen = ROUNDOFF * np.abs(values) if program.roundoff else 0.0
            total += np.nansum((misses + unseen) * np.where(is_residue, size_at(far), size_at(near)))
    return float(total)


def _units_with_shift(program: Program) -> Floats:
    squares = program.squares
    if not squares:
        return np.empty(0)
    shifted = sp.hstack([squares.rows.matrix(program.size), sp.csr_array(squares.shift[:, None])])
    return lattice_of(Rows.of(shifted)).unit
