"""Convex squares as linear programs: a unit step for each level, at the parabola's rising slopes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._base import NEVER
from qpb_m2._milp.builder import Builder
from qpb_m2._native import Floats, Indices, Mask
from qpb_m2._network import decompose
from qpb_m2._program import Couplings, Program

MAX_LEVELS = 2_000
"""A square gets steps if it has at most this many levels, or no more levels than products."""

SPARE_CUTS = 12
"""Cuts for each variable that a decomposition may have beyond a tree's, before it is given up as useless."""

MAX_ORDERS, ORDER_BUDGET = 12, 1_000_000
"""Further orders of the variables are tried, for as long as they read at most this many couplings in all."""

WORTHWHILE = 0.8
"""Recovered squares are used if their terms and the products left are at most this share of all products."""


class Recovered(NamedTuple):
    program: Program
    left_out: float  # the program may exceed the original by this much, through rounding


def _terms(sizes: Indices) -> float:
    """The steps of the cuts that have three or more members, and a product for each of the others."""
    return float(np.where(sizes > 2, sizes, 1).sum())


def _smallest_decomposition(couplings: Couplings) -> tuple[sp.csr_array, Floats] | None:
    """Outside the class the cuts depend on the order of the variables, and an unlucky start shatters some."""
    best, rng = None, np.random.default_rng(0)
    for trial in range(min(MAX_ORDERS, 1 + ORDER_BUDGET // len(couplings.values))):
        order = rng.permutation(couplings.size) if trial else np.arange(couplings.size)
        cuts = decompose(
            couplings.take(order) if trial else couplings, NEVER, spare=SPARE_CUTS * couplings.size
        )
        if cuts is not None and (
            best is None or _terms(np.diff(cuts.rows.starts)) < _terms(np.diff(best[0].indptr))
        ):
            best = cuts.rows.matrix(couplings.size)[:, np.argsort(order)], cuts.weights
    return best


def recover_squares(program: Program) -> Recovered:
    """Replaces the couplings that form squares of three or more 0/1 columns by those squares."""
    couplings = program.couplings
    cuts = _smallest_decomposition(couplings) if len(couplings.values) else None
    if cuts is None:
        return Recovered(program, 0.0)
    rows, weights = cuts
    sizes = np.diff(rows.indptr)
    chosen = (sizes > 2) & (abs(rows) @ ~program.binary == 0)
    if np.where(chosen, sizes, sizes * (sizes - 1) / 2).sum() > WORTHWHILE * len(couplings.values):
        return Recovered(program, 0.0)

    def products_of(kept: Mask) -> sp.csr_array:
        return sp.triu(rows[kept].T @ (rows[kept] * weights[kept, None]), 1, format="csr")

    rest, left_out = products_of(~chosen), 0.0
    if couplings.roundoff:
        excess = Couplings.split(products_of(chosen) + rest - couplings.matrix())[0]
        size = np.maximum(-program.lower, program.upper)
        left_out = float(np.abs(excess.values) @ (size[excess.rows()] * size[excess.columns]))
    found, half = rows[chosen], weights[chosen] / 2
    squares = program.squares.extended(found, np.zeros(len(half)), half)
    linear = program.linear - half @ abs(found)
    return Recovered(
        replace(program, linear=linear, couplings=Couplings.split(rest)[0], squares=squares), left_out
    )


def _lattice(program: Program) -> tuple[Floats, Mask]:
    """For each square, a unit of which its row is a whole multiple, and whether there is one."""
    rows = program.squares.rows
    row = rows.owners()

    def everywhere(holds: Mask) -> Mask:
        return rows.reduce(np.minimum, holds, 1.0) > 0

    smallest = rows.units()[0]
    multiples = rows.values / smallest[row]
    by_smallest = everywhere(np.abs(multiples - np.rint(multiples)) <= 2.0**-51 * np.abs(multiples))
    exists = (by_smallest | everywhere(rows.values == np.rint(rows.values))) & everywhere(
        ~program.continuous[rows.columns]
    )
    return np.where(by_smallest, smallest, 1.0), exists


def has_steps(program: Program) -> Mask:
    """The squares that `add_steps` can take."""
    rows = program.squares.rows
    unit, exists = _lattice(program)
    least, most = rows.reach(program.lower, program.upper)
    few = (most - least) / unit <= np.maximum(MAX_LEVELS, rows.lengths().astype(float) ** 2)
    return exists & few & (program.squares.weight > 0)


def add_steps(builder: Builder, program: Program) -> None:
    """Adds the program's squares. Steps lead both ways from the lowest level, so that its cost is 0."""
    squares, (unit, _) = program.squares, _lattice(program)
    rows = squares.rows._replace(
        values=np.rint(squares.rows.values / np.repeat(unit, squares.rows.lengths()))
    )
    least, most = rows.reach(program.lower, program.upper)
    centre = np.clip(np.rint(-squares.shift / unit), least, most)
    miss = unit * centre + squares.shift
    builder.constants.extend(squares.weight * miss**2)
    balance = builder.rows(len(squares), centre, centre)
    builder.put_matrix(balance, rows.matrix(program.size))
    for way, room in ((1, most - centre), (-1, centre - least)):
        square = np.repeat(np.arange(len(squares)), room.astype(int))
        rank = np.arange(len(square)) - np.searchsorted(square, square)
        steps = builder.columns(len(square), 0, 1)
        builder.put(balance[square], steps, -way)
        builder.charge(
            steps, (squares.weight * unit)[square] * (2 * way * miss[square] + unit[square] * (2 * rank + 1))
        )
