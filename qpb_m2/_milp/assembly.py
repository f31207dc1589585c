"""Puts squares, tables and products together into one MILP."""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from qpb_m2._labels import Problem
from qpb_m2._milp.milp import Builder, Milp
from qpb_m2._milp.products import OBJECTIVE, add_products, add_tables
from qpb_m2._milp.resolution import Resolution
from qpb_m2._milp.squares import MAX_LEVELS, add_steps, has_steps, recover_squares
from qpb_m2._native import Floats
from qpb_m2._program import OneHots, Program, with_implied_bounds

MAX_COST = 2.0**36
"""Costs are scaled to make the objective's resolution 1, unless one would then be larger than this."""


def linearise(problem: Problem) -> Milp:
    program, sign, decode = with_implied_bounds(problem.program), problem.sign, problem.decode
    form, left_out = recover_squares(program.expanded(~has_steps(program)))
    form = _with_convex_diagonal_as_squares(form)
    builder = Builder()
    builder.charge(builder.columns(form.size, form.lower, form.upper, ~form.continuous), form.linear)
    _add_constraints(builder, form)
    add_steps(builder, form)

    first, second, value = form.couplings.rows(), form.couplings.columns, form.couplings.values
    if form.constraints and len(value):
        rest = ~add_tables(builder, OneHots.find(form), first, second, value)
        first, second, value = first[rest], second[rest], value[rest]
    squared, products = np.flatnonzero(form.diagonal), form.constraints.products
    add_products(
        builder,
        np.r_[np.full(len(value) + len(squared), OBJECTIVE), products.row],
        np.r_[first, squared, products.first],
        np.r_[second, squared, products.second],
        np.r_[value, form.diagonal[squared], products.value * _row_scales(form)[products.row]],
    )

    cost = builder.cost()
    largest = np.abs(cost).max(initial=0)
    exponent = -math.log2(max(Resolution.of(program).step, largest / MAX_COST))
    scale = 2.0 ** min(math.floor(exponent), 1000)
    offset = math.fsum([form.offset, -left_out, *builder.constants])
    bounds = builder.row_lower, builder.row_upper, builder.lower, builder.upper
    return Milp(
        cost * scale, builder.matrix(), *bounds, builder.integer, scale, offset, sign, program.size, decode
    )


def _row_scales(program: Program) -> Floats:
    """Powers of two that lift a row of tiny coefficients clear of a solver's feasibility tolerance."""
    rows, products = program.constraints.rows, program.constraints.products
    largest = rows.reduce(np.maximum, np.abs(rows.values), 0.0)
    np.maximum.at(largest, products.row, np.abs(products.value))
    return np.ldexp(1.0, np.clip(1 - np.frexp(largest)[1], 0, 1000))


def _add_constraints(builder: Builder, program: Program) -> None:
    """A row of one magnitude is given in whole levels, so that no tolerance can blur its bounds."""
    constraints, countable = program.constraints, program.countable_rows()
    scale, (lower, upper) = _row_scales(program), constraints.levels
    lower = np.where(countable, lower, constraints.lower * scale)
    upper = np.where(countable, upper, constraints.upper * scale)
    rows = constraints.rows
    row = rows.owners()
    values = np.where(countable[row], np.sign(rows.values), rows.values * scale[row])
    builder.put(builder.rows(len(constraints), lower, upper)[row], rows.columns, values)


def _with_convex_diagonal_as_squares(program: Program) -> Program:
    convex = (program.diagonal > 0) & ~program.continuous & (program.upper - program.lower <= MAX_LEVELS)
    if not convex.any():
        return program
    rows = sp.eye_array(program.size, format="csr")[convex]
    squares = program.squares.extended(rows, np.zeros(convex.sum()), program.diagonal[convex])
    return replace(program, diagonal=program.diagonal * ~convex, squares=squares)
