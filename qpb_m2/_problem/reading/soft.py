"""Soft constraints, whose violation has a price, as hard ones with extra columns that pay it.

A row on a lattice gets integer columns that count its levels, so that no tolerance can hide a penalty,
and a row of one magnitude stays part of a network.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import ModelError
from qpb_m2._core.program import Constraints, Products, Program, Rows, row_tolerance
from qpb_m2._problem import Extension, ExtraColumn, Quadratic


class Price(NamedTuple):
    """weight * violation**power"""

    weight: float
    power: int


def soften(program: Program, penalties: Mapping[int, Price]) -> tuple[Program, Extension | None]:
    """The program in which some constraints, given by position, may be violated at a price."""
    softener = _Softener(program)
    for row, penalty in penalties.items():
        softener.add(row, penalty)
    return softener.program_without(list(penalties)), Extension(
        softener.columns
    ) if softener.columns else None


class _Softener:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.on_lattice = program.constraints.on_lattice(program.continuous)
        self.lower, self.upper = program.lower.tolist(), program.upper.tolist()
        self.columns: list[ExtraColumn] = []
        self.rows: list[
            tuple[Hashable, Quadratic, float]
        ] = []  # each form is at most 0, and at least the number
        self.squares: list[tuple[Quadratic, float]] = []

    def add(self, row: int, penalty: Price) -> None:
        constraints = self.program.constraints
        label, lower, upper = constraints.labels[row], constraints.lower[row], constraints.upper[row]
        unit, body = self._in_units(row)
        if penalty.power == 2:
            body = self._with_columns_for_products(label, body)
        levels = [float(side[row]) for side in constraints.levels]
        if penalty.power == 2 and lower == upper and body.linear:
            target = levels[0] if self.on_lattice[row] and levels[0] == levels[1] else upper / unit
            self.squares.append((body.scaled(1, -target), penalty.weight * unit**2))
            return
        for side, bound, level in ((1, upper, levels[1]), (-1, lower, levels[0])):
            if not math.isfinite(bound):
                continue
            if self.on_lattice[row]:
                first = _first_step(unit, side * level, side * bound)
                self._add_steps(label, body.scaled(side, -side * level), unit, first, penalty)
            else:
                price = Price(penalty.weight * unit**penalty.power, penalty.power)
                self._add_amount(label, body.scaled(side, -side * bound / unit), price)

    def _in_units(self, row: int) -> tuple[float, Quadratic]:
        """A row in whole multiples if it has a lattice, and otherwise with coefficients of about 1."""
        constraints = self.program.constraints
        rows, second, _ = constraints.terms
        entries = slice(*rows.starts[row : row + 2])
        if self.on_lattice[row]:
            unit, values = float(constraints.lattice.unit[row]), constraints.lattice.multiples[entries]
        else:
            unit = math.ldexp(0.5, math.frexp(np.abs(rows.values[entries]).max())[1])
            values = rows.values[entries] / unit
        seconds = [-1] * len(values) if second is None else second[entries].tolist()
        terms = list(zip(rows.columns[entries].tolist(), seconds, values.tolist(), strict=True))
        linear = {i: value for i, j, value in terms if j < 0}
        return unit, Quadratic(0.0, linear, tuple(term for term in terms if term[1] >= 0))

    def _column(
        self,
        best: Quadratic,
        continuous: bool,
        linear: float = 0.0,
        diagonal: float = 0.0,
        upper: float = math.inf,
    ) -> int:
        upper = min(upper, max(0.0, self._most(best)))
        if upper <= 1 and not continuous:
            linear, diagonal = linear + diagonal, 0.0
        self.columns.append(ExtraColumn(best, upper, continuous, linear, diagonal))
        self.lower.append(0.0)
        self.upper.append(upper)
        return len(self.lower) - 1

    def _most(self, form: Quadratic) -> float:
        lower, upper = self.lower, self.upper
        terms = [value * (upper[i] if value > 0 else lower[i]) for i, value in form.linear.items()]
        terms += [
            abs(value) * max(-lower[i], upper[i]) * max(-lower[j], upper[j]) for i, j, value in form.products
        ]
        return math.fsum([form.constant, *terms])

    def _with_columns_for_products(self, label: Hashable, body: Quadratic) -> Quadratic:
        linear = dict(body.linear)
        for i, j, value in body.products:
            if not self.program.binary[[i, j]].all():
                raise ModelError(
                    f"constraint {label!r} has a quadratic penalty on variables that are not binary"
                )
            product = Quadratic(0.0, {}, ((i, j, 1.0),))
            column = self._column(product, continuous=False)
            self.rows.append((label, product.less(column), 0.0))
            linear[column] = value
        return Quadratic(body.constant, linear)

    def _add_steps(
        self, label: Hashable, steps: Quadratic, unit: float, first: float, penalty: Price
    ) -> None:
        """`steps` counts the levels by which the row is missed. The first costs less if it is shorter."""
        if self._most(steps) <= 0:
            return
        weight, columns, start = penalty.weight, [], 0.0
        if first != unit:
            columns.append(self._column(steps, False, weight * first**penalty.power, upper=1))
            start = first
        linear, diagonal = (unit, 0.0) if penalty.power == 1 else (2 * start * unit, unit**2)
        columns.append(
            self._column(steps.scaled(1, -len(columns)), False, weight * linear, weight * diagonal)
        )
        self.rows.append((label, steps.less(*columns), -math.inf))

    def _add_amount(self, label: Hashable, excess: Quadratic, penalty: Price) -> None:
        """A squared amount is amount * excess, which a linear host can take."""
        if self._most(excess) <= 0:
            return
        amount = self._column(excess, True, penalty.weight if penalty.power == 1 else 0.0)
        self.rows.append((label, excess.less(amount), -math.inf))
        if penalty.power == 2:
            square = Quadratic(
                0.0,
                {amount: excess.constant},
                tuple((i, amount, value) for i, value in excess.linear.items()),
            )
            self.rows.append((label, square.less(self._column(square, True, penalty.weight)), -math.inf))

    def program_without(self, soft: list[int]) -> Program:
        program, size = self.program, len(self.lower)
        old, kept = program.constraints, np.delete(np.arange(len(program.constraints)), soft)
        forms = [form for _, form, _ in self.rows]
        constants = np.array([form.constant for form in forms])
        is_kept = np.isin(old.products.row, kept)
        added = np.array(
            [(len(kept) + k, *term) for k, form in enumerate(forms) for term in form.products]
        ).reshape(-1, 4)
        row, first, second = added[:, :3].astype(int).T
        constraints = Constraints(
            Rows.of(sp.vstack([old.rows.matrix(size)[kept], _matrix(forms, size)])),
            np.r_[old.lower[kept], [least for _, _, least in self.rows] - constants],
            np.r_[old.upper[kept], -constants],
            [old.labels[k] for k in kept.tolist()] + [label for label, _, _ in self.rows],
            Products(
                np.r_[np.searchsorted(kept, old.products.row[is_kept]), row],
                np.r_[old.products.first[is_kept], first],
                np.r_[old.products.second[is_kept], second],
                np.r_[old.products.value[is_kept], added[:, 3]],
            ),
        )
        squares = program.squares.extended(
            _matrix([form for form, _ in self.squares], size),
            np.array([form.constant for form, _ in self.squares]),
            np.array([weight for _, weight in self.squares]),
        )
        return replace(
            program,
            linear=np.r_[program.linear, [column.linear for column in self.columns]],
            diagonal=np.r_[program.diagonal, [column.diagonal for column in self.columns]],
            couplings=program.couplings.widened(size),
            lower=np.array(self.lower),
            upper=np.array(self.upper),
            continuous=np.r_[
                program.continuous, np.array([column.continuous for column in self.columns], bool)
            ],
            squares=squares,
            constraints=constraints,
        )


def _first_step(unit: float, level: float, bound: float) -> float:
    """From an upper bound to the first level above it. `level` is the last one that meets the bound."""
    # In decimals, or the rounding of a large bound would swamp a small step.
    first = float(Decimal(repr(unit)) * Decimal(level + 1) - Decimal(repr(float(bound))))
    return unit if first >= unit - row_tolerance(abs(bound), unit) else first


def _matrix(forms: list[Quadratic], width: int) -> sp.csr_array:
    columns = np.array([column for form in forms for column in form.linear], int)
    values = np.array([value for form in forms for value in form.linear.values()], float)
    return sp.csr_array(
        (values, columns, np.cumsum([0, *(len(form.linear) for form in forms)])), shape=(len(forms), width)
    )
