"""Assembles a program from polynomials, as a modelling language hands them over."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from qpb_m2._base import ModelError
from qpb_m2._native import Floats, Indices
from qpb_m2._program import (
    Constraints,
    Couplings,
    Products,
    Program,
    Rows,
    Squares,
    integer_bounds,
    sum_by,
    to_finite,
    to_finite_floats,
    to_floats,
)

OBJECTIVE = 0
"""The row that holds the objective's own terms."""


@dataclass
class _Terms:
    rows: list[int] = field(default_factory=list)
    keys: list[Any] = field(default_factory=list)  # a variable, or a pair of them
    values: list[Any] = field(default_factory=list)

    def add(self, row: int, keys: Iterable[Any], values: Iterable[Any]) -> None:
        self.keys.extend(keys)
        self.values.extend(values)
        self.rows.extend([row] * (len(self.keys) - len(self.rows)))


class ProgramBuilder:
    """Variables are known by any hashable key. Terms may be added before their variables are.

    `name_of` names a variable in an error message. `labels` will hold the label of each constraint.
    """

    def __init__(self, name_of: Callable[[Any], str], labels: Sequence[Hashable]) -> None:
        self._name_of, self._labels = name_of, labels
        self._linear, self._products = _Terms(), _Terms()
        self._constants: list[tuple[int, Any]] = []
        self._row_count = 1
        self._squares: list[tuple[int, float]] = []
        self._constraints: list[tuple[int, Any, Any]] = []

    def square(self, weight: Any) -> int:
        """A new row, whose square times the weight is part of the objective."""
        self._squares.append((self._row_count, to_finite(weight, "the weight of a square in the objective")))
        return self._new_row()

    def constraint(self, lower: Any, upper: Any) -> int:
        """A new row, kept within bounds."""
        self._constraints.append((self._row_count, lower, upper))
        return self._new_row()

    def add(
        self,
        row: int,
        constant: Any,
        linear: dict[Any, Any],
        products: dict[tuple[Any, Any], Any] | None = None,
    ) -> None:
        self._constants.append((row, constant))
        self._linear.add(row, linear, linear.values())
        if products:
            self._products.add(row, products, products.values())

    def build(
        self, keys: list[Any], lower: Floats, upper: Floats, continuous: Any, spin: Any = False
    ) -> Program:
        """The program with a column for each key. A spin's bounds are those of its column, 0 and 1."""
        if (np.isnan(lower) | np.isnan(upper)).any():
            raise ModelError(
                f"a bound of variable {self._name_of(keys[np.isnan(lower + upper).argmax()])} is nan"
            )
        continuous, spin = (
            np.broadcast_to(continuous, len(keys)).astype(bool),
            np.broadcast_to(spin, len(keys)),
        )
        lower, upper = np.where(continuous, (lower, upper), integer_bounds(lower, upper))
        is_fixed = (lower == upper) & np.isfinite(lower)
        continuous &= ~(is_fixed & (lower == np.rint(lower)))
        stretch, shift = np.where(is_fixed, 0.0, 1.0 + spin), np.where(is_fixed, lower, -1.0 * spin)
        is_binary = (lower == 0) & (upper == 1) & ~continuous
        constants, matrix, products = self._on_columns(keys, stretch, shift, is_binary)

        own = products.row == OBJECTIVE
        couplings, diagonal = Couplings.read(
            len(keys), "entries", products.first[own], products.second[own], products.value[own]
        )
        linear = matrix[[OBJECTIVE]].toarray()[0]
        program = Program(float(constants[OBJECTIVE]), linear, diagonal, couplings, lower, upper, continuous)
        if self._squares:
            rows, weights = map(np.array, zip(*self._squares, strict=True))
            squares = Squares(Rows.of(matrix[rows]), constants[rows], weights)
            is_constant = (squares.rows.lengths() == 0) | (weights == 0)
            offset = program.offset + float(weights[is_constant] @ squares.shift[is_constant] ** 2)
            program = replace(program, offset=offset, squares=squares.take(~is_constant, len(keys)))
        if self._constraints:
            theirs = Products(
                products.row[~own], products.first[~own], products.second[~own], products.value[~own]
            )
            program = replace(program, constraints=self._build_constraints(constants, matrix, theirs))
        return program

    def _build_constraints(self, constants: Floats, matrix: sp.csr_array, products: Products) -> Constraints:
        indices, *sides = zip(*self._constraints, strict=True)
        rows = np.array(indices)
        lower, upper = (to_floats(side, lambda k: f"a bound of {self._where(rows[k])}")[0] for side in sides)
        if not (valid := (lower < np.inf) & (upper > -np.inf)).all():
            k = valid.argmin()
            raise ModelError(f"{self._where(rows[k])} has the bounds {lower[k]} and {upper[k]}")
        products = products._replace(row=np.searchsorted(rows, products.row))
        return Constraints(
            Rows.of(matrix[rows]), lower - constants[rows], upper - constants[rows], self._labels, products
        )

    def _new_row(self) -> int:
        self._row_count += 1
        return self._row_count - 1

    def _where(self, row: int) -> str:
        rows = [own for own, _, _ in self._constraints]
        return f"constraint {self._labels[rows.index(row)]!r}" if row in rows else "the objective"

    def _on_columns(
        self, keys: list[Any], stretch: Floats, shift: Floats, is_binary: Any
    ) -> tuple[Floats, sp.csr_array, Products]:
        """Each row's constant, linear terms and products, with stretch * column + shift for each variable."""
        position = dict(zip(keys, range(len(keys)), strict=True)).__getitem__
        linear, products, name = self._linear, self._products, self._name_of
        row, column = np.array(linear.rows, int), np.fromiter(map(position, linear.keys), int)
        value = to_finite_floats(
            linear.values, lambda k: f"the coefficient of {name(linear.keys[k])} in {self._where(row[k])}"
        )
        of = np.array(products.rows, int)
        i, j = (np.fromiter((position(pair[end]) for pair in products.keys), int) for end in (0, 1))
        weight = to_finite_floats(
            products.values,
            lambda k: f"the coefficient of {' * '.join(map(name, products.keys[k]))} in {self._where(of[k])}",
        )
        owner = np.array([own for own, _ in self._constants], int)
        constant = to_finite_floats(
            [c for _, c in self._constants], lambda k: f"the constant in {self._where(owner[k])}"
        )

        with np.errstate(over="ignore", invalid="ignore"):
            moved = np.r_[constant, value * shift[column], weight * shift[i] * shift[j]]
            constants = sum_by(np.r_[owner, row, of], moved, self._row_count)
            product = weight * stretch[i] * stretch[j]
            folds = (i == j) & is_binary[i]
            values = np.r_[
                value * stretch[column],
                weight * stretch[i] * shift[j] + product * folds,
                weight * shift[i] * stretch[j],
            ]
        used: Indices = np.flatnonzero(values)
        entries = np.r_[row, of, of][used], np.r_[column, i, j][used]
        matrix = sp.csr_array((values[used], entries), shape=(self._row_count, len(keys)))
        kept = (product != 0) & ~folds
        return constants, matrix, Products(of[kept], i[kept], j[kept], product[kept])
