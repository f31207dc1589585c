"""Adds the members that a long row has lost to other terms.

A few members vote on all the others. Where half of the pairs carry a cost as well, a true member loses that
vote now and then, and its whole penalty stays among the costs.
"""

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats
from qpb_m2._core.program import Couplings, Rows

LONG, MAX_LONG_ROWS = 16, 8
"""Members, from which no stranger fits by chance; and rows, since each takes a pass over the rest."""

COUPLED, LEFT = 0.9, 0.25
"""A new member is coupled to this share of the row, and the square leaves this share of those couplings."""


def with_lost_members(rows: Rows, curvature: Floats, rest: Couplings) -> Rows | None:
    """None if no row gains one. Only whole coefficients are looked for."""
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
