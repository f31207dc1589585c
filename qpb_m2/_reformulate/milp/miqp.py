"""A problem for a solver that takes products: with the rows of a MILP, and an objective of a handy size."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Indices, Mask
from qpb_m2._core.program import Products, Program, with_implied_bounds
from qpb_m2._problem import Problem
from qpb_m2._reformulate.milp.amounts import with_squared_amounts
from qpb_m2._reformulate.milp.assembly import add_constraints
from qpb_m2._reformulate.milp.builder import Builder
from qpb_m2._reformulate.milp.convex import with_convex_squares, with_copies_merged
from qpb_m2._reformulate.milp.digits import MAX_COEFFICIENT, narrowed
from qpb_m2._reformulate.milp.products import OBJECTIVE

MAX_REAL_COEFFICIENT = 2.0**30
"""In a row that has no lattice, where no whole level can be lost. Its own rounding is then 1e-7."""

MIN_ENTRY = 2.0**-29
"""Solvers drop coefficients under 1e-9."""


class Miqp(NamedTuple):
    """Its objective is `scale` times the program's without the offset. The program's columns come first."""

    columns: Builder  # with the bounds, and which are integers
    cost: Floats
    matrix: sp.csr_array
    row_lower: Floats
    row_upper: Floats
    products: Products
    scale: float
    is_sound: bool  # False if a row's coefficients are too far apart for a solver to see them all


def plain_program(problem: Problem) -> Program:
    """With the same optima, as a quadratic solver should see it."""
    return with_convex_squares(with_copies_merged(with_implied_bounds(with_squared_amounts(problem))))


def miqp_of(
    program: Program, scale: float, is_strict: bool, excluded: Sequence[Floats], telling: Mask
) -> Miqp:
    """Without the points that agree with an excluded one on the `telling` columns, which are integers."""
    builder, everything, constraints = Builder(), np.ones(program.size, bool), program.constraints
    own = builder.columns(program.size, program.lower, program.upper, ~program.continuous)
    add_constraints(
        builder,
        replace(program, constraints=constraints.within(everything, constraints.is_linear)),
        is_strict,
    )
    linear = narrowed(builder, MAX_COEFFICIENT)
    sides = builder.row_lower, builder.row_upper

    builder = builder.without_rows()  # digits would leave a row's products behind
    quadratic = constraints.within(everything, ~constraints.is_linear)
    parts = [add_constraints(builder, replace(program, constraints=quadratic), is_strict)]
    is_sound = _are_plain(builder.matrix(), parts[0], quadratic.on_lattice(program.continuous))
    parts += [_exclude(builder, x, np.flatnonzero(telling)) for x in excluded]
    builder.charge(own, scale * program.linear)
    parts.append(_objective(builder, program, scale))

    row, *rest = map(np.concatenate, zip(*parts, strict=True))
    products = Products(np.where(row == OBJECTIVE, row, row + linear.shape[0]), *rest)
    linear.resize(linear.shape[0], len(builder.lower))
    matrix = sp.vstack([linear, builder.matrix()], format="csr")
    sizes = np.abs(matrix.data)
    is_sound &= sizes.min(initial=1) >= MIN_ENTRY and sizes.max(initial=1) <= MAX_REAL_COEFFICIENT
    row_lower, row_upper = np.r_[sides[0], builder.row_lower], np.r_[sides[1], builder.row_upper]
    return Miqp(builder, builder.cost(), matrix, row_lower, row_upper, products, scale, bool(is_sound))


def _are_plain(linear: sp.csr_array, products: Products, on_lattice: Mask) -> bool:
    limit, entries = np.where(on_lattice, MAX_COEFFICIENT, MAX_REAL_COEFFICIENT), linear.tocoo()
    return bool(
        (np.abs(np.r_[entries.data, products.value]) <= limit[np.r_[entries.row, products.row]]).all()
    )


def _objective(builder: Builder, program: Program, scale: float) -> Products:
    """A square stays one, on a column for its row and its weight."""
    squares, couplings, squared = program.squares, program.couplings, np.flatnonzero(program.diagonal)
    root, owner = np.sqrt(scale * np.abs(squares.weight)), squares.rows.owners()
    inner = builder.columns(len(squares), -math.inf, math.inf)
    rows = builder.rows(len(squares), -root * squares.shift, -root * squares.shift)
    builder.put(rows[owner], squares.rows.columns, root[owner] * squares.rows.values)
    builder.put(rows, inner, -1.0)
    value = np.r_[scale * couplings.values, scale * program.diagonal[squared], np.sign(squares.weight)]
    first, second = np.r_[couplings.rows(), squared, inner], np.r_[couplings.columns, squared, inner]
    return Products(np.full(len(value), OBJECTIVE), first, second, value)


def _exclude(builder: Builder, x: Floats, columns: Indices) -> Products:
    """A row that keeps the distance from x at 1 or more. A column between its bounds counts by its square."""
    at = x[columns]
    side = np.where(at == builder.lower[columns], 1.0, np.where(at == builder.upper[columns], -1.0, 0.0))
    row = builder.rows(1, 1 + side @ at, math.inf)
    builder.put(row, columns, side)
    inside, at = columns[side == 0], at[side == 0]
    moves = builder.columns(len(inside), builder.lower[inside] - at, builder.upper[inside] - at, integer=True)
    links = builder.rows(len(inside), at, at)
    builder.put(links, inside, 1.0)
    builder.put(links, moves, -1.0)
    return Products(np.repeat(row, len(moves)), moves, moves, np.ones(len(moves)))
