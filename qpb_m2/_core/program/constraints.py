"""Constraints, and when they hold."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Indices, Mask, SignedRows
from qpb_m2._core.program.lattice import Lattice, lattice_of
from qpb_m2._core.program.numbers import EXACT_INTEGERS, ROUNDOFF, sum_by
from qpb_m2._core.program.rows import NO_ROWS, Rows

ROUNDING = 32 * ROUNDOFF
"""A row may be missed by this share of its rounded numbers. Its bound is often the sum of many of them."""

RESIDUE = 1e-10
"""A decimal row may also be missed by this much of its unit, or of 1 if that is less. That covers a bound
which the user got by subtraction, as 100.3 - 100, where the larger numbers are no longer to be seen."""

CONTINUOUS_TOLERANCE = 1e-5
"""A row with a continuous column may be missed by this much of its `grain`, as solvers' defaults allow."""

CONTINUOUS_RANGE = 2.0**20
"""A grain is no finer than this below a continuous coefficient, which a solver could not resolve."""

REAL_RANGE, BIG_M_RANGE = 2.0**30, 2.0**60
"""Nor this far below the largest coefficient, since each 12 bits cost the host a further row. A row on
integer columns is checked to the last digit anyway, so it can start coarser than one with a big M."""

BOUND_TOLERANCE = 1e-9
"""An integer variable's bound that is this near a whole number is that number."""


class Products(NamedTuple):
    """The quadratic terms of constraints: value * x[first] * x[second] is part of its row."""

    row: Indices
    first: Indices
    second: Indices
    value: Floats

    def take(self, chosen: Indices | Mask) -> "Products":
        return Products(self.row[chosen], self.first[chosen], self.second[chosen], self.value[chosen])

    def by_row(self, count: int) -> Iterator["Products"]:
        """The products of each of `count` rows."""
        order = np.argsort(self.row, kind="stable")
        for begin, end in pairwise(np.searchsorted(self.row[order], np.arange(count + 1)).tolist()):
            yield self.take(order[begin:end]) if end > begin else NO_PRODUCTS


NO_PRODUCTS = Products(np.empty(0, int), np.empty(0, int), np.empty(0, int), np.empty(0))


class RowTerms(NamedTuple):
    """Rows whose entries are each a value times a column, and perhaps times a second one."""

    rows: Rows
    second: Indices | None  # -1 at a linear term
    position: Indices  # of the constraints' linear entries, and then of their products

    def at(self, x: Floats) -> Floats:
        """What each value is multiplied by."""
        first = x[self.rows.columns]
        return first if self.second is None else first * np.append(x, 1.0)[self.second]

    def uses(self, columns: Mask) -> Mask:
        """The entries that have one of some columns."""
        first = columns[self.rows.columns]
        return first if self.second is None else first | np.append(columns, False)[self.second]

    def touch(self, columns: Mask) -> Mask:
        return ~self.rows.all(~self.uses(columns))


@dataclass(frozen=True, eq=False)
class Constraints:
    """lower <= row . x + products <= upper"""

    rows: Rows
    lower: Floats
    upper: Floats
    labels: Sequence[Hashable]
    products: Products = NO_PRODUCTS

    def __len__(self) -> int:
        return len(self.lower)

    @cached_property
    def is_linear(self) -> Mask:
        return np.bincount(self.products.row, minlength=len(self)) == 0

    @cached_property
    def is_uniform(self) -> Mask:
        """The rows whose linear terms have one magnitude."""
        return self.rows.units()[1]

    @cached_property
    def signed(self) -> SignedRows:
        return self.rows.signed()

    def within(self, columns: Mask, used: Mask) -> "Constraints":
        """Some of the constraints, on some of the columns."""
        if not used.any():
            return NO_CONSTRAINTS
        products, position = self.products, np.cumsum(columns) - 1
        row, first, second, value = products.take(
            used[products.row] & columns[products.first] & columns[products.second]
        )
        products = Products((np.cumsum(used) - 1)[row], position[first], position[second], value)
        labels = self.labels if used.all() else [self.labels[k] for k in np.flatnonzero(used).tolist()]
        rows = Rows.of(self.rows.matrix(len(columns))[used][:, columns])
        return Constraints(rows, self.lower[used], self.upper[used], labels, products)

    def extended(self, added: "Constraints", width: int) -> "Constraints":
        """These constraints and some more, which are linear."""
        rows = Rows.of(sp.vstack([self.rows.matrix(width), added.rows.matrix(width)]))
        sides = np.r_[self.lower, added.lower], np.r_[self.upper, added.upper]
        return Constraints(rows, *sides, [*self.labels, *added.labels], self.products)

    @cached_property
    def terms(self) -> RowTerms:
        """The linear terms and the products together."""
        rows, products = self.rows, self.products
        if not len(products.row):
            return RowTerms(rows, None, np.arange(len(rows.values)))
        order = np.argsort(np.r_[rows.owners(), products.row], kind="stable")
        lengths = rows.lengths() + np.bincount(products.row, minlength=len(self))
        first, values = np.r_[rows.columns, products.first], np.r_[rows.values, products.value]
        second = np.r_[np.full(len(rows.values), -1), products.second]
        joined = Rows(np.r_[0, np.cumsum(lengths)], first[order], values[order])
        return RowTerms(joined, second[order], np.argsort(order))

    @cached_property
    def lattice(self) -> Lattice:
        """Of `terms`."""
        lattice, rows = lattice_of(self.terms.rows), self.terms.rows
        # A level beyond 2**53 would round, so a row of integers with such a bound keeps the unit 1.
        is_far = lattice.is_integral & (self._bound_sizes() / EXACT_INTEGERS >= lattice.unit)
        if not (is_far := is_far & ~rows.units()[1]).any():
            return lattice
        multiples = np.where(is_far[rows.owners()], rows.values, lattice.multiples)
        return lattice._replace(unit=np.where(is_far, 1.0, lattice.unit), multiples=multiples)

    def _bound_sizes(self) -> Floats:
        sizes = np.abs([self.lower, self.upper])
        return np.where(np.isfinite(sizes), sizes, 0.0).max(axis=0)

    def on_lattice(self, continuous: Mask) -> Mask:
        """The rows whose value is always a whole multiple of their unit, so that `levels` applies."""
        return (self.lattice.unit > 0) & ~self.terms.touch(continuous)

    @cached_property
    def levels(self) -> tuple[Floats, Floats]:
        """The bounds as whole multiples of each row's unit."""
        return self._level_above(self.lower) + 0.0, 0.0 - self._level_above(-self.upper)

    def _level_above(self, bound: Floats) -> Floats:
        """A row of integers with an integer bound gets no tolerance."""
        unit = np.where(self.lattice.unit > 0, self.lattice.unit, 1.0)
        is_exact = self.lattice.is_integral & (bound == np.rint(bound))
        if is_exact.all() and (unit == 1).all():
            return bound
        with np.errstate(invalid="ignore", over="ignore"):
            ratio = bound / unit
            allowed = np.where(is_exact, 0.0, row_tolerance(np.abs(bound), unit))
            is_near = ~is_exact & (np.abs(ratio - np.rint(ratio)) <= allowed / unit)
            above = np.where(np.isfinite(ratio), -(-bound // unit), ratio)  # dividing first could round
        return np.where(is_near, np.rint(ratio), above)

    def in_levels(self, box: tuple[Floats, Floats]) -> tuple[Rows, Floats, Floats]:
        """Linear rows on integer columns, and bounds that hold without a tolerance for each point in a box.

        A row on a lattice is in its whole multiples. Any other is widened by all that it may be missed by.
        """
        rows, on_lattice = self.rows._replace(values=self.lattice.multiples), self.lattice.unit > 0
        if on_lattice.all():
            return rows, *self.levels
        largest = rows.reduce(np.add, np.abs(rows.values) * np.maximum(-box[0], box[1])[rows.columns], 0.0)
        allowed = 2 * (self.rounding() + row_tolerance(largest))
        lower, upper = np.where(on_lattice, self.levels, [self.lower - allowed, self.upper + allowed])
        return rows, lower, upper

    def grain(self, continuous: Mask) -> Floats:
        """The smallest number of each row that a solver must not lose."""
        rows = self.terms.rows
        sizes = np.abs(rows.values)
        smallest = rows.reduce(np.minimum, sizes, 1.0)
        for bound in (self.lower, self.upper):
            smallest = np.where(bound != 0, np.minimum(smallest, np.abs(bound)), smallest)
        continuous_size = rows.reduce(np.maximum, sizes * self.terms.uses(continuous), 0.0)
        largest = rows.reduce(np.maximum, sizes, 0.0)
        floor = np.maximum(continuous_size / CONTINUOUS_RANGE, largest / BIG_M_RANGE)
        return np.maximum(smallest, np.where(continuous_size > 0, floor, largest / REAL_RANGE))

    def rounding(self) -> Floats:
        """How far a row without a lattice may be missed for the rounding of its own numbers."""
        rows = self.terms.rows
        return row_tolerance(self._bound_sizes() + rows.reduce(np.add, if_rounded(rows.values), 0.0))

    def violated(self, x: Floats, continuous: Mask) -> Mask:
        on_lattice = self.on_lattice(continuous)
        if on_lattice.all():
            return self._violated_exactly(x, on_lattice)
        rows = self.terms.rows
        addends = rows.values * self.terms.at(x)
        activity = sum_by(rows.owners(), addends, len(self))
        allowed = self.rounding() + row_tolerance(rows.reduce(np.add, np.abs(addends), 0.0))
        allowed += np.where(self.terms.touch(continuous), CONTINUOUS_TOLERANCE * self.grain(continuous), 0.0)
        is_outside = (activity < self.lower - allowed) | (activity > self.upper + allowed)
        return np.where(on_lattice, self._violated_exactly(x, on_lattice), is_outside)

    def _violated_exactly(self, x: Floats, on_lattice: Mask) -> Mask:
        """In floats where their sums are exact, and otherwise in Python's integers."""
        rows, (lower, upper) = self.terms.rows, self.levels
        addends = self.lattice.multiples * self.terms.at(x)
        level = rows.reduce(np.add, addends, 0.0)
        violated = (level < lower) | (level > upper)
        is_huge = on_lattice & (rows.reduce(np.add, np.abs(addends), 0.0) >= EXACT_INTEGERS)
        for row in np.flatnonzero(is_huge).tolist():
            violated[row] = not self._holds_in_integers(row, x)
        return violated

    def _holds_in_integers(self, row: int, x: Floats) -> bool:
        rows, second = self.terms.rows, self.terms.second
        level = 0
        for entry in range(*rows.starts[row : row + 2]):
            other = 1 if second is None or second[entry] < 0 else int(x[second[entry]])
            level += int(self.lattice.multiples[entry]) * int(x[rows.columns[entry]]) * other
        lower, upper = (float(side[row]) for side in self.levels)
        return lower <= level <= upper


NO_CONSTRAINTS = Constraints(NO_ROWS, np.empty(0), np.empty(0), ())


def row_tolerance(magnitude: Floats | float, unit: Floats | float = 0.0) -> Floats:
    """How far a row may be missed: for the magnitude of its rounded numbers, and its unit if it has one."""
    return np.asarray(ROUNDING * magnitude + RESIDUE * np.minimum(unit, 1))


def if_rounded(values: Floats) -> Floats:
    """The magnitudes of the numbers that may carry rounding, and 0 for the integers."""
    return np.where(values == np.rint(values), 0.0, np.abs(values))


def integer_bounds(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Bounds on integer columns, rounded inwards."""
    return _round_up(lower) + 0.0, 0.0 - _round_up(-upper)


def _round_up(bound: Floats) -> Floats:
    nearest = np.rint(bound)
    with np.errstate(invalid="ignore"):
        is_near = np.abs(bound - nearest) <= BOUND_TOLERANCE + 4 * ROUNDOFF * np.abs(bound)
    return np.where(is_near, nearest, np.ceil(bound))
