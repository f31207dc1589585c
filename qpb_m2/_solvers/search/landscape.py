"""A program as the search along rows sees it: without its slacks, and with a price for leaving each row."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Indices, Mask
from qpb_m2._core.program import NO_CONSTRAINTS, NO_SQUARES, Program, Rows
from qpb_m2._problem import Extension
from qpb_m2._reformulate.penalties import Recovery

FAR = 2.0**40
"""A column without a bound is kept within this, where its row's sums are still exact."""


class PricedRows(NamedTuple):
    """chains.hpp says what the prices mean."""

    rows: Rows
    lower: Floats
    upper: Floats
    linear: Floats
    quadratic: Floats
    cap: Floats
    is_hard: Mask


class Landscape(NamedTuple):
    program: Program  # on the kept columns, without its rows
    priced: PricedRows
    kept: Indices


def landscape_of(recovery: Recovery, extension: Extension | None) -> Landscape | None:
    """None for a program with continuous variables or quadratic constraints."""
    program = recovery.program
    pays = np.arange(program.size) >= program.size - (len(extension.columns) if extension else 0)
    if (program.continuous & ~pays).any() or not program.constraints.is_linear.all():
        return None
    if program.squares.rows.touch(pays).any() or (program.lower > program.upper).any():
        return None
    ranges = recovery.ranges(recovery.slacks)
    is_kept, zeros = ranges.is_kept & ~pays, np.zeros(len(program.squares))
    form = replace(program, squares=NO_SQUARES, constraints=NO_CONSTRAINTS).take(is_kept, 0.0)
    form = replace(form, lower=form.lower.clip(-FAR, FAR), upper=form.upper.clip(-FAR, FAR))

    prices = zeros, program.squares.weight * ranges.is_row, zeros + np.inf
    blocks = [PricedRows(program.squares.rows, ranges.lower, ranges.upper, *prices, zeros > 0)]
    blocks += [_constraints(program, pays), *([_soft_rows(extension, program.size)] if extension else [])]
    rows = Rows.of(sp.vstack([block.rows.matrix(program.size) for block in blocks], format="csr")[:, is_kept])
    lower, upper, linear, quadratic, cap, is_hard = (
        np.concatenate(parts) for parts in list(zip(*blocks, strict=True))[1:]
    )
    return Landscape(
        form, PricedRows(rows, lower, upper, linear, quadratic, cap, is_hard), np.flatnonzero(is_kept)
    )


def _constraints(program: Program, pays: Mask) -> PricedRows:
    """A row's first price is what its columns cost for each unit of it."""
    constraints, on_lattice = program.constraints, program.constraints.on_lattice(program.continuous)
    rows = constraints.rows._replace(values=constraints.lattice.multiples)
    lower = np.where(on_lattice, constraints.levels[0], constraints.lower)
    upper = np.where(on_lattice, constraints.levels[1], constraints.upper)
    costs = (
        np.abs(program.linear)
        + np.abs(program.diagonal)
        + program.couplings.mass() / np.sqrt(1 + program.couplings.degrees())
    )
    total, size = (rows.reduce(np.add, part, 1.0) for part in (costs[rows.columns], np.abs(rows.values)))
    price = np.where(total > 0, total, costs.max(initial=0) or 1.0) / size
    own = ~rows.touch(pays)
    zeros = np.zeros(own.sum())
    hard = Rows.of(rows.matrix(program.size)[own])
    return PricedRows(hard, lower[own], upper[own], price[own], zeros, zeros + np.inf, zeros == 0)


def _soft_rows(extension: Extension, size: int) -> PricedRows:
    """Each paying column is the excess of a linear form."""
    columns = extension.columns
    entries = [(k, *term) for k, column in enumerate(columns) for term in column.best.linear.items()]
    row, column, value = np.array(entries).reshape(-1, 3).T
    rows = Rows.of(sp.coo_array((value, (row.astype(int), column.astype(int))), shape=(len(columns), size)))
    constant, linear, quadratic, cap = np.array(
        [(each.best.constant, each.linear, each.diagonal, each.upper) for each in columns]
    ).T
    return PricedRows(
        rows, np.full(len(columns), -np.inf), -constant, linear, quadratic, cap, np.zeros(len(columns), bool)
    )
