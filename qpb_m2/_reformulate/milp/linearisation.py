"""Takes a problem to a MILP: recovers its rows, chooses its units, and keeps the way back."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import NEVER, Deadline, Floats, Mask
from qpb_m2._core.program import (
    MAX_EXPANSION,
    NO_SQUARES,
    Program,
    boxed,
    in_steps,
    largest_blur,
    spacing_of,
    with_implied_bounds,
)
from qpb_m2._problem import Problem
from qpb_m2._reformulate.milp.amounts import with_squared_amounts
from qpb_m2._reformulate.milp.assembly import assembled
from qpb_m2._reformulate.milp.budget import TooLarge, require_room
from qpb_m2._reformulate.milp.builder import Builder
from qpb_m2._reformulate.milp.digits import MAX_COEFFICIENT, narrowed
from qpb_m2._reformulate.milp.halves import heavy_columns
from qpb_m2._reformulate.milp.milp import Milp, Units
from qpb_m2._reformulate.milp.parabolas import MAX_LEVELS, Parabolas, can_step
from qpb_m2._reformulate.milp.products import ProductRows
from qpb_m2._reformulate.milp.scaling import MAX_REACH, cost_scale
from qpb_m2._reformulate.milp.tolerances import MAX_ROW_RANGE
from qpb_m2._reformulate.penalties import Penalties, WithoutSlacks, conflicts_of, with_conflicts

STRICT_COEFFICIENT = 2.0**8
"""The largest coefficient on an integer column, once a solver's tolerance has broken a row."""


ENTRIES_PER_PRODUCT = 4.5
"""A product's column, and one row of three entries or two rows of two."""


class Linearisation:
    """A problem on its way to a linear host. Raises TooLarge and TimeoutError as `require_room` does.

    Unless it `is_exact`, the MILP may cost less than the problem does far from the centre of a square.
    """

    def __init__(
        self,
        problem: Problem,
        deadline: Deadline = NEVER,
        *,
        is_exact: bool = True,
        known: Penalties | None = None,
        cycle_rows: ProductRows | None = None,
    ) -> None:
        """`known` holds the penalties, if they have been looked for already. `cycle_rows` replace them."""
        self._problem, self._deadline, self._cycle_rows = problem, deadline, cycle_rows
        program = problem.program if is_exact else with_squared_amounts(problem)
        deadline.check(0 if known else program.size + len(program.couplings.values))
        # Decimals become integers first, so that their rows are found as exactly as those of integers.
        step, self._base, self._offset, moved = problem.spacing.step, 1.0, 0.0, 0.0
        if step and program.roundoff:
            self._base, self._offset = step, program.offset
            program, moved = in_steps(program, step)
        program = with_implied_bounds(program)
        if known is None or known.program is not program:
            known = Penalties(program, deadline)
        if cycle_rows:
            self._rows = known.only(np.zeros(len(known.found.curvature), bool)).merged
        else:
            self._rows = self._recovered(known.thorough, is_exact)
        # Centring a square on half a level leaves fractions of a step in the linear terms.
        form = self._rows.program
        self._unit = step and spacing_of(replace(form, squares=NO_SQUARES), step / self._base).step
        form, missed = in_steps(form, self._unit) if self._unit else (form, 0.0)
        self._constant = -Fraction(missed) - Fraction(moved) / Fraction(self._unit or 1.0)
        self._rounding = 0.0
        form = self._with_awkward_squares_expanded(form, is_exact)
        self._pays = self._rows.pays
        self._pays[: len(self._rows.kept)] = problem.pays[self._rows.kept]
        is_amount = self._is_amount = self._pays & form.continuous
        self._pays &= ~form.continuous
        self._least_prices = np.where(self._pays, form.linear + form.diagonal, 0.0)
        self._form = _with_convex_diagonal_as_squares(form, is_amount, is_exact)
        self._parabolas = Parabolas(self._form, is_exact)

    def _recovered(self, penalties: Penalties, is_exact: bool) -> WithoutSlacks:
        """A square that could not have steps would only be multiplied out again."""
        typed = len(penalties.program.squares)
        penalties = penalties.only(can_step(penalties.recovery.program, is_exact)[typed:])
        if not is_exact and (conflicts := conflicts_of(penalties.recovery, self._deadline)):
            return with_conflicts(penalties, conflicts, self._deadline)
        return penalties.merged

    def _with_awkward_squares_expanded(self, form: Program, is_exact: bool) -> Program:
        if not (awkward := ~can_step(form, is_exact)).any():
            return form
        if (products := form.expansion_size(awkward)) > MAX_EXPANSION:
            raise TooLarge(f"the squares make {products:,.0f} products, and the limit is {MAX_EXPANSION:,}")
        require_room(ENTRIES_PER_PRODUCT * products, self._deadline)
        lost = form.expansion_error(awkward, boxed(form, MAX_REACH).reach)
        original = self._problem.program
        is_harmless = original.roundoff and lost * self._base * (self._unit or 1) <= largest_blur(original)
        if is_harmless:  # as for the flow
            self._rounding = lost
        else:
            self._constant -= Fraction(lost)
        taken = replace(form, squares=form.squares.take(awkward, form.size))
        self._constant += taken.precise_energy(np.zeros(form.size))
        return form.expanded(awkward)

    def start(self, x: Floats | None) -> Floats | None:
        """A point of the problem as values for the MILP's first columns."""
        return None if x is None else x[self._rows.kept]

    def postsolve(self, own: Floats) -> Floats:
        """The problem's point for the MILP's own columns."""
        return self._rows.postsolve(own)

    def refine(self, own: Floats) -> bool:
        """Makes the next MILP exact at a point. False if this one was."""
        own = np.pad(own, (0, self._form.size - len(own)))  # a start lacks the columns that pay
        x = self._rows.completed(own)
        if len(amounts := np.flatnonzero(self._is_amount)):  # a solver may overpay where that costs nothing
            x = x.copy()
            x[amounts] = self._problem.completed(self.postsolve(own))[self._rows.kept[amounts]]
        return self._parabolas.refine(x)

    def milp(self) -> Milp:
        return self.milp_and_penalties()[0]

    def milp_and_penalties(self) -> tuple[Milp, Mask]:
        """The MILP, and its columns that pay for heavy penalties."""
        problem, form = self._problem, self._form
        products = len(form.couplings.values) + len(form.constraints.products.row)
        linear = form.size + len(form.constraints.rows.values) + self._parabolas.entries()
        require_room(ENTRIES_PER_PRODUCT * products + linear, self._deadline)
        builder = assembled(form, self._parabolas, problem.is_strict)
        if (cycles := self._cycle_rows) and _is_on_the_same_products(cycles, form, builder):
            builder.put_matrix(builder.rows(len(cycles.upper), -np.inf, cycles.upper), cycles.matrix)
        builder.prices[: form.size] = self._least_prices
        matrix = narrowed(builder, STRICT_COEFFICIENT if problem.is_strict else MAX_COEFFICIENT)

        cost = builder.cost()
        scale = cost_scale(cost, builder.upper - builder.lower, has_steps=self._unit > 0)
        units = self._units(builder, cost, matrix, scale)
        bounds = builder.row_lower, builder.row_upper, builder.lower, builder.upper
        milp = Milp(
            cost * scale, matrix, *bounds, builder.integer, units, problem.sign, form.size, self._decode
        )
        return milp, heavy_columns(cost, builder.prices)

    def _decode(self, own: Floats) -> dict[Any, Any]:
        return self._problem.decode(self.postsolve(own))

    def _units(self, builder: Builder, cost: Floats, matrix: sp.csr_array, scale: float) -> Units:
        unit, (beyond, rounding) = self._unit or 1.0, self._rows.recovery.doubt()
        constant = self._constant + sum(map(Fraction, builder.constants))
        in_base = self._rows.constant + constant * Fraction(unit) - Fraction(beyond)
        return Units(
            scale=scale / unit / self._base,
            offset=Fraction(self._offset) + in_base * Fraction(self._base),
            rounding=(rounding + self._rounding * unit) * self._base,
            step=scale if self._unit and (cost == np.rint(cost)).all() else 0.0,
            gap=scale / unit / self._base * self._problem.spacing.step / 2,
            is_sound=_is_sound(matrix),
            has_products=len(self._form.couplings.values) > 0,
            has_wide_terms=max(self._parabolas.largest_coefficient(), _widest_factor(self._form))
            > MAX_COEFFICIENT,
        )


def is_linearisable(program: Program) -> bool:
    """Whether every product has an integer factor, and both factors have bounds."""
    program = with_implied_bounds(program)
    is_open, continuous = ~np.isfinite(program.upper - program.lower), program.continuous
    products, squared = program.constraints.products, np.flatnonzero(program.diagonal)
    first = np.r_[program.couplings.rows(), products.first, squared, program.squares.rows.columns]
    second = np.r_[program.couplings.columns, products.second, squared, program.squares.rows.columns]
    return not (is_open[first] | is_open[second] | (continuous[first] & continuous[second])).any()


def _is_on_the_same_products(cycle_rows: ProductRows, form: Program, builder: Builder) -> bool:
    """Rounding the costs to whole steps can make a coupling vanish."""
    ours, theirs = form.couplings, cycle_rows.couplings
    is_same = np.array_equal(ours.starts, theirs.starts) and np.array_equal(ours.columns, theirs.columns)
    return form.is_qubo and is_same and len(builder.lower) == cycle_rows.matrix.shape[1]


def _widest_factor(program: Program) -> float:
    """Its bounds are coefficients in the rows of its product."""
    couplings, products = program.couplings, program.constraints.products
    if program.binary.all():
        return 1.0
    factors = np.r_[
        couplings.rows(), couplings.columns, products.first, products.second, np.flatnonzero(program.diagonal)
    ]
    return float(program.reach[factors].max(initial=1))


def _is_sound(matrix: sp.csr_array) -> bool:
    sizes = np.abs(matrix.data)
    return bool(sizes.max(initial=1) <= MAX_ROW_RANGE * sizes.min(initial=1))


def _with_convex_diagonal_as_squares(program: Program, is_amount: Mask, is_exact: bool) -> Program:
    """An amount is continuous, but has finitely many values at the optima, so its rounds end too."""
    width, is_usable = program.upper - program.lower, ~program.continuous | is_amount
    convex = (program.diagonal > 0) & is_usable & (width <= MAX_LEVELS if is_exact else width < np.inf)
    if not convex.any():
        return program
    rows = sp.eye_array(program.size, format="csr")[convex]
    squares = program.squares.extended(rows, np.zeros(convex.sum()), program.diagonal[convex])
    return replace(program, diagonal=program.diagonal * ~convex, squares=squares)
