"""The rows as the search sees them: each with a range, and a price for leaving it."""

from typing import NamedTuple

import numpy as np

from qpb_m2._core import Floats, Indices
from qpb_m2._core.program import NO_PRODUCTS, Products, Program, Rows
from qpb_m2._problem import Extension, ExtraColumn, Quadratic
from qpb_m2._reformulate.penalties import Ranges

CONTINUOUS_ROUNDING = 1e-9
"""Of its grain, a row with a continuous column may be missed by. That covers the rounding of a long run, and
is too little for a point to gain anything that would refute a host's bound."""


class Prices(NamedTuple):
    """By row. point.hpp says what they mean."""

    lower: Floats
    upper: Floats
    tolerance: Floats
    linear: Floats
    quadratic: Floats
    cap: Floats
    unit: Floats


class Block(NamedTuple):
    """Some rows. A linear term has the second column -1."""

    terms: Products
    prices: Prices

    def joined(self, *others: "Block") -> "Block":
        blocks = [self, *others]
        before = np.cumsum([0, *(len(block.prices.lower) for block in blocks)])
        terms = (each.terms._replace(row=each.terms.row + k) for each, k in zip(blocks, before, strict=False))
        return Block(
            Products(*map(np.concatenate, zip(*terms, strict=True))),
            Prices(*map(np.concatenate, zip(*(block.prices for block in blocks), strict=True))),
        )


def _block(
    terms: Products, lower: Floats, upper: Floats, cap: Floats | float = np.inf, **rest: Floats
) -> Block:
    given = {"lower": lower, "upper": upper, "cap": cap, **rest}
    return Block(terms, Prices(*(np.zeros(len(lower)) + given.get(name, 0) for name in Prices._fields)))


def _terms(rows: Rows, second: Indices | None = None) -> Products:
    second = np.full(len(rows.values), -1) if second is None else second
    return Products(rows.owners(), rows.columns, second, rows.values)


def squares_of(program: Program, ranges: Ranges) -> Block:
    squares = program.squares
    return _block(_terms(squares.rows), ranges.lower, ranges.upper, quadratic=squares.weight * ranges.is_row)


def hard_rows_of(program: Program) -> Block:
    """A row's first price is what its columns cost for each unit of it."""
    constraints, (rows, second, _) = program.constraints, program.constraints.terms
    on_lattice = constraints.on_lattice(program.continuous)
    values = np.where(on_lattice[rows.owners()], constraints.lattice.multiples, rows.values)
    rows = rows._replace(values=values)
    lower, upper = np.where(on_lattice, constraints.levels, [constraints.lower, constraints.upper])
    grain = constraints.grain(program.continuous) * constraints.terms.touch(program.continuous)
    tolerance = constraints.rounding() + CONTINUOUS_ROUNDING * grain
    costs = np.abs(program.linear) + np.abs(program.diagonal)
    costs += program.couplings.mass() / np.sqrt(1 + program.couplings.degrees())
    costs += np.abs(program.squares.weight) @ program.squares.rows.matrix(program.size).power(2)
    total, size = (rows.reduce(np.add, part, 1.0) for part in (costs[rows.columns], np.abs(rows.values)))
    return _block(
        _terms(rows, second),
        lower,
        upper,
        tolerance=tolerance * ~on_lattice,
        linear=np.where(total > 0, total, costs.max(initial=0) or 1.0) / size,
        unit=np.where(on_lattice, constraints.lattice.unit, 1.0),
    )


def soft_rows_of(extension: Extension, first: int) -> tuple[Block, Products]:
    """The excess of a form for each paying column; and the products that the other added columns stand for.

    The extension's columns count from `first`, and so do the products' rows.
    """
    excesses, products = dict[int, ExtraColumn](), list[tuple[int, int, int, float]]()
    for number, column in enumerate(extension.columns, first):
        if amounts := column.best.linear.keys() & excesses.keys():  # it is the square of that amount
            amount = amounts.pop()
            excesses[amount] = excesses[amount]._replace(diagonal=column.linear)
        elif _is_a_product(column):
            products.append((number, *column.best.products[0]))
        else:
            excesses[number] = column
    columns = list(excesses.values())
    terms = [(k, *term) for k, column in enumerate(columns) for term in _terms_of(column.best)]
    prices = [(each.best.constant, each.linear, each.diagonal, each.upper) for each in columns]
    constant, linear, quadratic, cap = np.reshape(prices, (-1, 4)).T
    block = _block(_as_arrays(terms), constant - np.inf, -constant, cap, linear=linear, quadratic=quadratic)
    return block, _as_arrays(products)


def _is_a_product(column: ExtraColumn) -> bool:
    form = column.best
    return len(form.products) == 1 and not (form.constant or form.linear or column.linear or column.diagonal)


def _terms_of(form: Quadratic) -> list[tuple[int, int, float]]:
    return [*((column, -1, value) for column, value in form.linear.items()), *form.products]


def _as_arrays(terms: list[tuple[int, int, int, float]]) -> Products:
    return Products(*map(np.array, zip(*terms, strict=True))) if terms else NO_PRODUCTS
