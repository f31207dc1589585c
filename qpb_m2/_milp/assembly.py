"""Puts squares, tables and products together into one MILP."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from qpb_m2._labels import Problem
from qpb_m2._milp.builder import Builder
from qpb_m2._milp.digits import MAX_COEFFICIENT, narrowed
from qpb_m2._milp.milp import Milp, Units
from qpb_m2._milp.products import OBJECTIVE, add_products, add_tables
from qpb_m2._milp.scaling import MAX_REACH, cost_scale, in_steps, row_scales
from qpb_m2._milp.squares import MAX_LEVELS, add_steps, has_steps, recover_squares
from qpb_m2._milp.tolerances import MAX_ROW_RANGE
from qpb_m2._native import Floats
from qpb_m2._program import OneHots, Products, Program, largest_blur, with_implied_bounds

STRICT_COEFFICIENT = 2.0**8
"""The largest coefficient on an integer column, once a solver's tolerance has broken a row."""


def linearise(problem: Problem) -> Milp:
    program, step = with_implied_bounds(problem.program), problem.spacing.step
    form, left_out = in_steps(program, step) if step else (replace(program, offset=0.0), 0.0)
    constant, origin = Fraction(), np.zeros(form.size)
    if (expanded := ~has_steps(form)).any():
        lost = form.expansion_error(expanded, _sizes(form))
        left_out += lost if step or lost > largest_blur(program) else 0.0  # as for the flow
        constant = replace(form, squares=form.squares.take(expanded, form.size)).precise_energy(origin)
        form = form.expanded(expanded)
    form, misfit = recover_squares(form)
    builder = _assembled(_with_convex_diagonal_as_squares(form), problem.is_strict)
    matrix = narrowed(builder, STRICT_COEFFICIENT if problem.is_strict else MAX_COEFFICIENT)

    cost = builder.cost()
    scale = cost_scale(cost, builder.upper - builder.lower, has_steps=step > 0)
    constant += sum(map(Fraction, builder.constants)) - Fraction(left_out + misfit)
    units = Units(
        scale=scale / (step or 1.0),
        offset=Fraction(program.offset) + constant * Fraction(step or 1.0),
        step=scale if step and (cost == np.rint(cost)).all() else 0.0,
        is_sound=_is_sound(matrix),
    )
    bounds = builder.row_lower, builder.row_upper, builder.lower, builder.upper
    return Milp(
        cost * scale, matrix, *bounds, builder.integer, units, problem.sign, form.size, problem.decode
    )


def is_linearisable(program: Program) -> bool:
    """Whether every product has an integer factor, and both factors have bounds."""
    program = with_implied_bounds(program)
    is_open, continuous = ~np.isfinite(program.upper - program.lower), program.continuous
    products, squared = program.constraints.products, np.flatnonzero(program.diagonal)
    first = np.r_[program.couplings.rows(), products.first, squared, program.squares.rows.columns]
    second = np.r_[program.couplings.columns, products.second, squared, program.squares.rows.columns]
    return not (is_open[first] | is_open[second] | (continuous[first] & continuous[second])).any()


def _sizes(program: Program) -> Floats:
    return np.clip(np.maximum(-program.lower, program.upper), 1, MAX_REACH)


def _is_sound(matrix: sp.csr_array) -> bool:
    sizes = np.abs(matrix.data)
    return bool(sizes.max(initial=1) <= MAX_ROW_RANGE * sizes.min(initial=1))


def _assembled(program: Program, is_strict: bool) -> Builder:
    builder = Builder()
    own = builder.columns(program.size, program.lower, program.upper, ~program.continuous)
    builder.charge(own, program.linear)
    in_rows = _add_constraints(builder, program, is_strict)
    add_steps(builder, program)

    first, second, value = program.couplings.rows(), program.couplings.columns, program.couplings.values
    if program.constraints and len(value):
        rest = ~add_tables(builder, OneHots.find(program), first, second, value)
        first, second, value = first[rest], second[rest], value[rest]
    squared = np.flatnonzero(program.diagonal)
    add_products(
        builder,
        np.r_[np.full(len(value) + len(squared), OBJECTIVE), in_rows.row],
        np.r_[first, squared, in_rows.first],
        np.r_[second, squared, in_rows.second],
        np.r_[value, program.diagonal[squared], in_rows.value],
    )
    return builder


def _add_constraints(builder: Builder, program: Program, is_strict: bool) -> Products:
    """Adds the linear parts, and returns the products in their rows' new units.

    A row on a lattice is given in whole levels, so that no tolerance can blur its bounds.
    """
    constraints, on_lattice = program.constraints, program.constraints.on_lattice(program.continuous)
    scale, slack = row_scales(program, is_strict), constraints.rounding()
    slack[constraints.terms.touch(program.continuous)] = 0
    lower = np.where(on_lattice, constraints.levels[0], (constraints.lower - slack) * scale)
    upper = np.where(on_lattice, constraints.levels[1], (constraints.upper + slack) * scale)
    terms, _, position = constraints.terms
    owner = terms.owners()
    values = np.where(on_lattice[owner], constraints.lattice.multiples, terms.values * scale[owner])[position]
    rows = constraints.rows
    builder.put(
        builder.rows(len(constraints), lower, upper)[rows.owners()], rows.columns, values[: len(rows.values)]
    )
    return constraints.products._replace(value=values[len(rows.values) :])


def _with_convex_diagonal_as_squares(program: Program) -> Program:
    convex = (program.diagonal > 0) & ~program.continuous & (program.upper - program.lower <= MAX_LEVELS)
    if not convex.any():
        return program
    rows = sp.eye_array(program.size, format="csr")[convex]
    squares = program.squares.extended(rows, np.zeros(convex.sum()), program.diagonal[convex])
    return replace(program, diagonal=program.diagonal * ~convex, squares=squares)
