"""A problem for a solver that takes products: with the rows of a MILP, and an objective of a handy size.

Its integers count from a centre. Far from 0 their products nearly cancel, and solvers then go badly wrong.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Indices, Mask
from qpb_m2._core.program import (
    EXACT_INTEGERS,
    NO_CONSTRAINTS,
    NO_SQUARES,
    Products,
    Program,
    row_tolerance,
    with_implied_bounds,
)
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
    """The program's columns come first."""

    columns: Builder  # with the bounds, and which are integers
    cost: Floats
    matrix: sp.csr_array
    row_lower: Floats
    row_upper: Floats
    products: Products
    is_sound: bool  # False if a row's coefficients are too far apart for a solver to see them all


def plain_program(problem: Problem) -> Program:
    """With the same optima, as a quadratic solver should see it."""
    return with_copies_merged(with_implied_bounds(with_squared_amounts(problem)))


class Centred:
    """A program on x - centre. The centre is 0 but on the integer columns that are not 0/1."""

    def __init__(self, program: Program, near: Floats) -> None:
        self._program = program
        self.centre = centre = np.where(program.binary | program.continuous, 0.0, program.rounded(near))
        bare, squares = replace(program, squares=NO_SQUARES), program.squares
        self.constant = bare.precise_energy(centre)
        local = replace(
            program,
            offset=0.0,
            linear=bare.evaluate(centre).gradient.sum(axis=1),
            lower=program.lower - centre,
            upper=program.upper - centre,
            squares=replace(squares, shift=squares.shift + squares.rows.matrix(program.size) @ centre),
            constraints=NO_CONSTRAINTS,
        )
        self.objective = with_convex_squares(local)

    def miqp(self, scale: float, is_strict: bool, excluded: Sequence[Floats], telling: Mask) -> Miqp:
        """With a scaled objective, less the points that are excluded ones on the `telling` columns."""
        builder, objective, is_linear = Builder(), self.objective, self._program.constraints.is_linear
        own = builder.columns(objective.size, objective.lower, objective.upper, ~objective.continuous)
        _, is_sound = self._add_rows(builder, is_linear, is_strict)
        linear, sides = narrowed(builder, MAX_COEFFICIENT), (builder.row_lower, builder.row_upper)

        builder = builder.without_rows()  # digits would leave a row's products behind
        in_rows, are_plain = self._add_rows(builder, ~is_linear, is_strict)
        parts = [in_rows, *(_exclude(builder, x - self.centre, np.flatnonzero(telling)) for x in excluded)]
        builder.charge(own, scale * objective.linear)
        parts.append(_products_of(builder, objective, scale))

        row, *rest = map(np.concatenate, zip(*parts, strict=True))
        products = Products(np.where(row == OBJECTIVE, row, row + linear.shape[0]), *rest)
        linear.resize(linear.shape[0], len(builder.lower))
        matrix = sp.vstack([linear, builder.matrix()], format="csr")
        sizes = np.abs(matrix.data)
        is_sound &= (
            are_plain and MIN_ENTRY <= sizes.min(initial=1) <= sizes.max(initial=1) <= MAX_REAL_COEFFICIENT
        )
        row_lower, row_upper = np.r_[sides[0], builder.row_lower], np.r_[sides[1], builder.row_upper]
        return Miqp(builder, builder.cost(), matrix, row_lower, row_upper, products, is_sound)

    def _add_rows(self, builder: Builder, chosen: Mask, is_strict: bool) -> tuple[Products, bool]:
        """To a builder without any. Returns their products, and whether a solver can be trusted with them."""
        program, centre = self._program, self.centre
        constraints = program.constraints.within(np.ones(program.size, bool), chosen)
        row, first, second, value = products = add_constraints(
            builder, replace(program, constraints=constraints), is_strict
        )
        entries, on_lattice = builder.matrix().tocoo(), constraints.on_lattice(program.continuous)
        owner = np.r_[entries.row, row]
        limit = np.where(on_lattice, MAX_COEFFICIENT, MAX_REAL_COEFFICIENT)[owner]
        is_plain = not len(row) or (np.abs(np.r_[entries.data, value]) <= limit).all()

        builder.put(row, first, value * centre[second])
        builder.put(row, second, value * centre[first])
        addends = np.r_[entries.data * centre[entries.col], value * centre[first] * centre[second]]
        level, size = (np.bincount(owner, part, len(constraints)) for part in (addends, np.abs(addends)))
        rounding = np.where(on_lattice, 0.0, row_tolerance(size.astype(float)))
        builder.row_lower, builder.row_upper = (
            builder.row_lower - level - rounding,
            builder.row_upper - level + rounding,
        )
        return products, bool(is_plain and (size < EXACT_INTEGERS / 2).all())


def _products_of(builder: Builder, objective: Program, scale: float) -> Products:
    """A square stays one, on a column for its row and its weight."""
    squares, couplings, squared = objective.squares, objective.couplings, np.flatnonzero(objective.diagonal)
    root, owner = np.sqrt(scale * np.abs(squares.weight)), squares.rows.owners()
    inner = builder.columns(len(squares), -math.inf, math.inf)
    rows = builder.rows(len(squares), -root * squares.shift, -root * squares.shift)
    builder.put(rows[owner], squares.rows.columns, root[owner] * squares.rows.values)
    builder.put(rows, inner, -1.0)
    value = np.r_[scale * couplings.values, scale * objective.diagonal[squared], np.sign(squares.weight)]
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
