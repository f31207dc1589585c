"""Soft constraints, whose violation has a price, as hard ones with extra columns that pay it.

A row of one magnitude gets integer columns of that magnitude, so that it stays part of a network.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._base import ModelError
from qpb_m2._native import Floats
from qpb_m2._program import Constraints, Couplings, Products, Program, Rows


class Penalty(NamedTuple):
    """weight * violation**power"""

    weight: float
    power: int


class _Form(NamedTuple):
    constant: float
    linear: Mapping[int, float]
    products: tuple[tuple[int, int, float], ...] = ()

    def at(self, x: list[float]) -> float:
        terms = [value * x[i] for i, value in self.linear.items()] + [
            value * x[i] * x[j] for i, j, value in self.products
        ]
        return math.fsum([self.constant, *terms])

    def scaled(self, factor: float, added: float = 0.0) -> "_Form":
        linear = {i: factor * value for i, value in self.linear.items()}
        return _Form(
            factor * self.constant + added, linear, tuple((i, j, factor * v) for i, j, v in self.products)
        )

    def less(self, *columns: int) -> "_Form":
        return self._replace(linear={**self.linear, **dict.fromkeys(columns, -1.0)})


class _Column(NamedTuple):
    best: _Form  # its cheapest feasible value, before clipping
    upper: float
    continuous: bool
    linear: float = 0.0
    diagonal: float = 0.0


@dataclass(frozen=True, eq=False)
class Extension:
    """Appends the extra columns' best values to a point of the user's variables."""

    columns: list[_Column]

    def to_tuples(self) -> list[tuple[Any, ...]]:
        return [(tuple(best), *rest) for best, *rest in self.columns]

    @classmethod
    def from_tuples(cls, columns: list[tuple[Any, ...]]) -> "Extension":
        return cls([_Column(_Form(*best), *rest) for best, *rest in columns])

    def __call__(self, own: Floats) -> Floats:
        x = own.tolist()
        for column in self.columns:
            x.append(min(max(column.best.at(x), 0.0), column.upper))
        return np.array(x)


def soften(program: Program, penalties: Mapping[int, Penalty]) -> tuple[Program, Extension]:
    """The program in which some constraints, given by position, may be violated at a price."""
    softener, countable = _Softener(program), program.countable_rows()
    for row, penalty in penalties.items():
        softener.add(row, penalty, bool(countable[row]))
    return softener.program_without(list(penalties)), Extension(softener.columns)


class _Softener:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.lower, self.upper = program.lower.tolist(), program.upper.tolist()
        self.columns: list[_Column] = []
        self.rows: list[tuple[Hashable, _Form, float]] = []  # each form is at most 0, and at least the number
        self.squares: list[tuple[_Form, float]] = []

    def add(self, row: int, penalty: Penalty, is_countable: bool) -> None:
        constraints = self.program.constraints
        label, lower, upper = constraints.labels[row], constraints.lower[row], constraints.upper[row]
        entries = slice(*constraints.rows.starts[row : row + 2])
        linear = dict(
            zip(
                constraints.rows.columns[entries].tolist(),
                constraints.rows.values[entries].tolist(),
                strict=True,
            )
        )
        own = constraints.products.row == row
        body = _Form(
            0.0, linear, tuple(zip(*(part[own].tolist() for part in constraints.products[1:]), strict=True))
        )
        if penalty.power == 2:
            body = self._with_columns_for_products(label, body)
        if penalty.power == 2 and lower == upper and body.linear:
            self.squares.append((body.scaled(1, -upper), penalty.weight))
            return
        for excess in (
            body.scaled(side, -side * bound)
            for side, bound in ((1, upper), (-1, lower))
            if math.isfinite(bound)
        ):
            if self._most(excess) > 0:
                (self._add_steps if is_countable else self._add_amount)(label, excess, penalty)

    def _column(
        self,
        best: _Form,
        continuous: bool,
        linear: float = 0.0,
        diagonal: float = 0.0,
        upper: float = math.inf,
    ) -> int:
        upper = min(upper, max(0.0, self._most(best)))
        if upper <= 1 and not continuous:
            linear, diagonal = linear + diagonal, 0.0
        self.columns.append(_Column(best, upper, continuous, linear, diagonal))
        self.lower.append(0.0)
        self.upper.append(upper)
        return len(self.lower) - 1

    def _most(self, form: _Form) -> float:
        ends = [self.lower, self.upper]
        terms = [max(value * end[i] for end in ends) for i, value in form.linear.items()]
        terms += [
            abs(value) * max(abs(a[i] * b[j]) for a in ends for b in ends) for i, j, value in form.products
        ]
        return math.fsum([form.constant, *terms])

    def _with_columns_for_products(self, label: Hashable, body: _Form) -> _Form:
        linear = dict(body.linear)
        for i, j, value in body.products:
            if not self.program.binary[[i, j]].all():
                raise ModelError(
                    f"constraint {label!r} has a quadratic penalty on variables that are not binary"
                )
            product = _Form(0.0, {}, ((i, j, 1.0),))
            column = self._column(product, continuous=False)
            self.rows.append((label, product.less(column), 0.0))
            linear[column] = value
        return _Form(body.constant, linear)

    def _add_steps(self, label: Hashable, excess: _Form, penalty: Penalty) -> None:
        """The excess rises a unit at a time. If the bound lies between levels, the first step is shorter."""
        unit = abs(next(iter(excess.linear.values()), 1.0))
        level = math.ceil(excess.constant / unit)
        first = excess.constant - unit * (level - 1)
        steps = _Form(level, {i: math.copysign(1, value) for i, value in excess.linear.items()})
        columns, start = [], 0.0
        if first != unit:
            columns, start = (
                [self._column(steps, False, penalty.weight * first**penalty.power, upper=1)],
                first,
            )
        prices = (unit, 0.0) if penalty.power == 1 else (2 * start * unit, unit**2)
        columns.append(
            self._column(steps.scaled(1, -len(columns)), False, *(penalty.weight * price for price in prices))
        )
        self.rows.append((label, steps.less(*columns), -math.inf))

    def _add_amount(self, label: Hashable, excess: _Form, penalty: Penalty) -> None:
        """A squared amount is amount * excess, which a linear host can take."""
        amount = self._column(excess, True, penalty.weight * (penalty.power == 1))
        self.rows.append((label, excess.less(amount), -math.inf))
        if penalty.power == 2:
            square = _Form(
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
        couplings = program.couplings
        return replace(
            program,
            linear=np.r_[program.linear, [column.linear for column in self.columns]],
            diagonal=np.r_[program.diagonal, [column.diagonal for column in self.columns]],
            couplings=Couplings.read(size, "entries", couplings.rows(), couplings.columns, couplings.values)[
                0
            ],
            lower=np.array(self.lower),
            upper=np.array(self.upper),
            continuous=np.r_[
                program.continuous, np.array([column.continuous for column in self.columns], bool)
            ],
            squares=squares,
            constraints=constraints,
        )


def _matrix(forms: list[_Form], width: int) -> sp.csr_array:
    columns = np.array([column for form in forms for column in form.linear], int)
    values = np.array([value for form in forms for value in form.linear.values()], float)
    return sp.csr_array(
        (values, columns, np.cumsum([0, *(len(form.linear) for form in forms)])), shape=(len(forms), width)
    )
