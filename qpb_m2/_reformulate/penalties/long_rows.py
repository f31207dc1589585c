"""Gives a long row the members that peeling has lost, whose penalty would stay among the costs."""

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Mask
from qpb_m2._core.program import Couplings, Rows

LONG, MAX_LONG_ROWS = 16, 8
"""Members, from which no stranger fits by chance; and rows, since each takes a pass over the rest."""

COUPLED, LEFT = 0.7, 0.4
"""A new member is coupled to this share of the row, and the square leaves this share of those couplings."""

CANCELLED = 0.75
"""Of a square's couplings."""


def with_lost_members(rows: Rows, curvature: Floats, rest: Couplings) -> Rows | None:
    """None if no row gains one. Only whole coefficients are looked for.

    A few members vote on all the others. Where half of the pairs carry a cost as well, a true member loses
    that vote now and then.
    """
    (long,) = np.nonzero(rows.lengths() >= LONG)
    if not 0 < len(long) <= MAX_LONG_ROWS or rest.degrees().max() < COUPLED * rows.lengths()[long].min():
        return None
    symmetric, added = rest.symmetric(), sp.lil_array((len(curvature), rest.size))
    for row in long.tolist():
        members, values = (part[slice(*rows.starts[row : row + 2])] for part in (rows.columns, rows.values))
        to_members = symmetric[:, members]
        strangers = np.setdiff1d(
            np.flatnonzero(np.diff(to_members.indptr) >= COUPLED * len(members)), members
        )
        given, unit = to_members[strangers].toarray(), curvature[row] * values
        with np.errstate(all="ignore"):
            value = np.rint(np.median(given / unit, axis=1))
            fits = np.abs(given - np.outer(value, unit)).sum(axis=1) < LEFT * np.abs(given).sum(axis=1)
        added[row, strangers[fits]] = value[fits]
    return Rows.of(rows.matrix(rest.size) + added.tocsr()) if added.nnz else None


def cancelled(rows: Rows, curvature: Floats, rest: Couplings) -> Mask:
    """The squares that the rest takes back: those that were peeled off the lost members."""
    is_short = rows.lengths() < LONG
    if is_short.all() or not is_short.any():
        return np.zeros(len(curvature), bool)
    short = sp.csr_array(sp.diags_array(1.0 * is_short) @ rows.matrix(rest.size))
    with np.errstate(all="ignore"):
        pairs = (short.power(2).sum(axis=1) ** 2 - short.power(4).sum(axis=1)) / 2
        return ((short @ rest.matrix()) * short).sum(axis=1) < -CANCELLED * curvature * pairs
