"""Squares from the paper's decomposition. It copes with rows of +1 and -1 that overlap in most pairs."""

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Deadline, Floats, Indices
from qpb_m2._core.program import Couplings, Program, Rows
from qpb_m2._network import decompose

SPARE_CUTS = 12
"""Cuts for each variable that a decomposition may have beyond a tree's, before it is given up as useless."""

MAX_ORDERS, ORDER_BUDGET = 12, 1_000_000
"""Further orders of the variables are tried, for as long as they read at most this many couplings in all."""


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


def cuts_as_squares(program: Program, deadline: Deadline) -> tuple[Rows, Floats] | None:
    """The rows and curvatures of the cuts with three or more 0/1 columns."""
    if (cuts := _smallest_decomposition(program.couplings, deadline)) is None:
        return None
    rows, weights = cuts
    chosen = (np.diff(rows.indptr) > 2) & (abs(rows) @ ~program.binary == 0)
    return Rows.of(rows[chosen]), weights[chosen]
