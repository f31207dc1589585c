"""Finds the squares of 0/1 columns that the couplings are made of, wholly or mostly."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._base import Deadline
from qpb_m2._native import Floats, Indices, Mask
from qpb_m2._network import decompose
from qpb_m2._program import Couplings, Program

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


def _smallest_decomposition(couplings: Couplings, deadline: Deadline) -> tuple[sp.csr_array, Floats] | None:
    """Outside the class the cuts depend on the order of the variables, and an unlucky start shatters some."""
    best, rng = None, np.random.default_rng(0)
    for trial in range(min(MAX_ORDERS, 1 + ORDER_BUDGET // len(couplings.values))):
        order = rng.permutation(couplings.size) if trial else np.arange(couplings.size)
        cuts = decompose(
            couplings.take(order) if trial else couplings, deadline, spare=SPARE_CUTS * couplings.size
        )
        if cuts is not None and (
            best is None or _terms(np.diff(cuts.rows.starts)) < _terms(np.diff(best[0].indptr))
        ):
            best = cuts.rows.matrix(couplings.size)[:, np.argsort(order)], cuts.weights
    return best


def recover_squares(program: Program, deadline: Deadline) -> Recovered:
    """Replaces the couplings that form squares of three or more 0/1 columns by those squares."""
    couplings = program.couplings
    cuts = _smallest_decomposition(couplings, deadline) if len(couplings.values) else None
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
