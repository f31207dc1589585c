"""Most models give all their one-hots one weight. The rows that were found then describe the others."""

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats
from qpb_m2._core.program import Rows

LONG = 4
"""Members. Any triangle of equal couplings is a row."""

ALIKE, MOSTLY = 1e-9, 0.75
"""A member has the usual weight within the first share, and a row is one of those if the second have it."""


def usual_weight(rows: Rows, curvature: Floats) -> float:
    """The median curvature of the rows of +1 and -1, or 0 unless most rows are such, and long."""
    is_plain = rows.all(np.abs(rows.values) == 1) & (rows.lengths() >= LONG)
    count = np.count_nonzero(is_plain)
    return float(np.sort(curvature[is_plain])[count // 2]) if 2 * count > len(curvature) > 1 else 0.0


def without_strangers(rows: Rows, curvature: Floats, weight: float) -> tuple[Rows, Floats] | None:
    """A column with a cost towards every member can pass for one more, with a small coefficient.

    None if no row has such strangers.
    """
    owners = rows.owners()
    with np.errstate(over="ignore"):
        is_member = np.abs(curvature[owners] * rows.values**2 - weight) <= ALIKE * weight
    share = rows.reduce(np.add, 1.0 * is_member, 0.0) / rows.lengths()
    if not (has_strangers := (share >= MOSTLY) & (share < 1)).any():
        return None
    values = np.where(has_strangers[owners], np.sign(rows.values) * is_member, rows.values)
    return Rows.of(sp.csr_array((values, rows.columns, rows.starts))), np.where(
        has_strangers, weight, curvature
    )
