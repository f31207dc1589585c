"""Puts a program's rows, squares, tables and products together in one builder."""

import numpy as np

from qpb_m2._core.program import OneHots, Products, Program
from qpb_m2._reformulate.milp.builder import Builder
from qpb_m2._reformulate.milp.parabolas import Parabolas
from qpb_m2._reformulate.milp.products import OBJECTIVE, add_products, add_tables
from qpb_m2._reformulate.milp.scaling import row_scales


def assembled(program: Program, parabolas: Parabolas, is_strict: bool) -> Builder:
    builder = Builder()
    own = builder.columns(program.size, program.lower, program.upper, ~program.continuous)
    builder.charge(own, program.linear)
    in_rows = add_constraints(builder, program, is_strict)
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


def add_constraints(builder: Builder, program: Program, is_strict: bool) -> Products:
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
