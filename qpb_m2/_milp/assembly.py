"""Puts squares, tables and products together into one MILP."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from qpb_m2._base import NEVER, Deadline
from qpb_m2._labels import Problem
from qpb_m2._milp.budget import TooLarge, require_room
from qpb_m2._milp.builder import Builder
from qpb_m2._milp.cuts import recover_squares
from qpb_m2._milp.digits import MAX_COEFFICIENT, narrowed
from qpb_m2._milp.milp import Milp, Units
from qpb_m2._milp.parabolas import MAX_LEVELS, Parabolas, can_step
from qpb_m2._milp.products import OBJECTIVE, add_products, add_tables
from qpb_m2._milp.scaling import MAX_REACH, cost_scale, in_steps, row_scales
from qpb_m2._milp.tolerances import MAX_ROW_RANGE
from qpb_m2._native import Floats
from qpb_m2._program import MAX_EXPANSION, OneHots, Products, Program, largest_blur, with_implied_bounds

STRICT_COEFFICIENT = 2.0**8
"""The largest coefficient on an integer column, once a solver's tolerance has broken a row."""


ENTRIES_PER_PRODUCT = 4.5
"""A product's column, and one row of three entries or two rows of two."""


class Linearisation:
    """A problem on its way to a linear host. Raises TooLarge and TimeoutError as `require_room` does.

    Unless it `is_exact`, the MILP may cost less than the problem does far from the centre of a square.
    """

    def __init__(self, problem: Problem, deadline: Deadline = NEVER, *, is_exact: bool = True) -> None:
        self._problem, self._deadline = problem, deadline
        deadline.check(problem.program.size + len(problem.program.couplings.values))
        program, step = with_implied_bounds(problem.program), problem.spacing.step
        form, left_out = in_steps(program, step) if step else (replace(program, offset=0.0), 0.0)
        self._constant = -Fraction(left_out)
        form = self._with_awkward_squares_expanded(form, is_exact)
        form, misfit = recover_squares(form, deadline)
        self._constant -= Fraction(misfit)
        self._form = _with_convex_diagonal_as_squares(form, is_exact)
        self._parabolas = Parabolas(self._form, is_exact)

    def _with_awkward_squares_expanded(self, form: Program, is_exact: bool) -> Program:
        if not (awkward := ~can_step(form, is_exact)).any():
            return form
        if (products := form.expansion_size(awkward)) > MAX_EXPANSION:
            raise TooLarge(f"the squares make {products:,.0f} products, and the limit is {MAX_EXPANSION:,}")
        require_room(ENTRIES_PER_PRODUCT * products, self._deadline)
        lost = form.expansion_error(awkward, _sizes(form))
        if not self._problem.program.roundoff or lost > largest_blur(
            form
        ):  # otherwise harmless, as for the flow
            self._constant -= Fraction(lost)
        taken = replace(form, squares=form.squares.take(awkward, form.size))
        self._constant += taken.precise_energy(np.zeros(form.size))
        return form.expanded(awkward)

    def refine(self, x: Floats) -> bool:
        """Makes the next MILP exact at a point. False if this one was."""
        return self._parabolas.refine(x)

    def milp(self) -> Milp:
        problem, form, step = self._problem, self._form, self._problem.spacing.step
        products = len(form.couplings.values) + len(form.constraints.products.row)
        linear = form.size + len(form.constraints.rows.values) + self._parabolas.entries()
        require_room(ENTRIES_PER_PRODUCT * products + linear, self._deadline)
        builder = _assembled(form, self._parabolas, problem.is_strict)
        matrix = narrowed(builder, STRICT_COEFFICIENT if problem.is_strict else MAX_COEFFICIENT)

        cost = builder.cost()
        scale = cost_scale(cost, builder.upper - builder.lower, has_steps=step > 0)
        constant = self._constant + sum(map(Fraction, builder.constants))
        units = Units(
            scale=scale / (step or 1.0),
            offset=Fraction(problem.program.offset) + constant * Fraction(step or 1.0),
            step=scale if step and (cost == np.rint(cost)).all() else 0.0,
            is_sound=_is_sound(matrix),
            has_wide_squares=self._parabolas.largest_coefficient() > MAX_COEFFICIENT,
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


def _assembled(program: Program, parabolas: Parabolas, is_strict: bool) -> Builder:
    builder = Builder()
    own = builder.columns(program.size, program.lower, program.upper, ~program.continuous)
    builder.charge(own, program.linear)
    in_rows = _add_constraints(builder, program, is_strict)
    parabolas.add_to(builder)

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
    is_void = lower > upper  # no level lies between its bounds; some solvers refuse to be told so directly
    values[is_void[np.r_[constraints.rows.owners(), constraints.products.row]]] = 0
    lower[is_void] = upper[is_void] = 1
    rows = constraints.rows
    builder.put(
        builder.rows(len(constraints), lower, upper)[rows.owners()], rows.columns, values[: len(rows.values)]
    )
    return constraints.products._replace(value=values[len(rows.values) :])


def _with_convex_diagonal_as_squares(program: Program, is_exact: bool) -> Program:
    width = program.upper - program.lower
    convex = (
        (program.diagonal > 0) & ~program.continuous & (width <= MAX_LEVELS if is_exact else width < np.inf)
    )
    if not convex.any():
        return program
    rows = sp.eye_array(program.size, format="csr")[convex]
    squares = program.squares.extended(rows, np.zeros(convex.sum()), program.diagonal[convex])
    return replace(program, diagonal=program.diagonal * ~convex, squares=squares)
