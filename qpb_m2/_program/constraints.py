"""Constraints, and when they hold."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qpb_m2._native import Floats, Indices, Mask
from qpb_m2._program.rows import NO_ROWS, Rows

FEASIBILITY = 1e-9
"""A constraint may be missed by this share of its smallest coefficient, so that 3 * 0.1 <= 0.3 holds."""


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

    def within(self, kept: Mask, position: Indices) -> "Constraints":
        """The constraints that use kept columns, which are renumbered to `position`."""
        row, first, second, value = self.products
        used = self.rows.touch(kept)
        inside = kept[first]
        used[row[inside]] = True
        renumbered = (np.cumsum(used) - 1)[row[inside]]
        products = Products(renumbered, position[first[inside]], position[second[inside]], value[inside])
        labels = [self.labels[k] for k in np.flatnonzero(used).tolist()]
        rows = Rows.of(self.rows.matrix(len(kept))[used][:, kept])
        return Constraints(rows, self.lower[used], self.upper[used], labels, products)

    def levels(self) -> tuple[Floats, Floats]:
        """The bounds as whole multiples of each row's unit. Meaningful for integer rows of one magnitude."""
        unit = self.rows.units()[0]
        return _round_up(self.lower / unit), -_round_up(-self.upper / unit)

    def violated(self, x: Floats, continuous: Mask, tolerance: float = FEASIBILITY) -> Mask:
        """`tolerance` is a share of a row's smallest coefficient, or its largest if it is continuous."""
        terms = self.rows.values * x[self.rows.columns]
        row, first, second, value = self.products
        products = value * x[first] * x[second]
        activity = self.rows.reduce(np.add, terms, 0.0) + np.bincount(row, products, len(self))
        rounded = self.rows.reduce(np.add, _if_rounded(terms), 0.0)
        rounded += np.bincount(row, _if_rounded(products), len(self))
        owner = np.r_[self.rows.owners(), row]
        sizes, smallest, largest = np.abs(np.r_[self.rows.values, value]), *np.ones((2, len(self)))
        smallest[owner], largest[owner] = np.inf, 0
        np.minimum.at(smallest, owner, sizes)
        np.maximum.at(largest, owner, sizes)
        is_real = np.r_[continuous[self.rows.columns], continuous[first] | continuous[second]]
        unit = np.where(np.bincount(owner, is_real, len(self)) > 0, largest, smallest)
        allowed = tolerance * unit + 2.0**-48 * rounded
        return (activity < self.lower - allowed) | (activity > self.upper + allowed)


NO_CONSTRAINTS = Constraints(NO_ROWS, np.empty(0), np.empty(0), ())


def _if_rounded(terms: Floats) -> Floats:
    """The magnitudes of the terms that may carry rounding."""
    return np.abs(terms) * ((terms != np.round(terms)) | (np.abs(terms) >= 2.0**53))


def _round_up(bound: Floats) -> Floats:
    nearest = np.round(bound)
    with np.errstate(invalid="ignore"):
        close = np.abs(bound - nearest) <= FEASIBILITY + 2.0**-51 * np.abs(bound)
    return np.where(close, nearest, np.ceil(bound))


def integer_bounds(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Bounds on integer columns, rounded inwards."""
    return _round_up(lower) + 0.0, 0.0 - _round_up(-upper)
