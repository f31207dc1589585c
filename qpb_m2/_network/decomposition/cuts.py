"""The cuts of a model over binary variables."""

from typing import NamedTuple

import numpy as np

from qpb_m2._core import Deadline, Floats, Indices, Mask, SignedRows
from qpb_m2._core.program import Couplings, sum_by
from qpb_m2._network.decomposition import kernel

TOO_MANY_CUTS = "The couplings split into more squares than a laminar family has room for."


class Cuts(NamedTuple):
    """The coupling of i and j is the sum of weights[e] * rows[e, i] * rows[e, j]."""

    rows: SignedRows
    weights: Floats

    def weight_by_column(self, columns: int) -> Floats:
        """The total weight of the cuts that each column is in."""
        return sum_by(self.rows.members >> 1, np.repeat(self.weights, np.diff(self.rows.starts)), columns)


def decompose(
    couplings: Couplings, deadline: Deadline, *, noise: Floats | None = None, spare: int = 0
) -> Cuts | None:
    """The cuts, or None if there are more than two for each variable and `spare` besides.

    `noise` is an error, by variable, that the couplings carry beyond their own rounding.
    """
    roundoff = couplings.roundoff
    starts, members, weights, failed = kernel.decompose(couplings, roundoff, noise, None, spare, deadline)
    return None if failed[0] else Cuts(SignedRows(starts, members), weights)


def decompose_components(couplings: Couplings, component: Indices, deadline: Deadline) -> tuple[Cuts, Mask]:
    """The cuts of the components that decompose, and which components do not."""
    labels = component.astype(np.int32, copy=False)
    found = kernel.decompose(couplings, couplings.roundoff, None, labels, 0, deadline)
    return Cuts(SignedRows(found[0], found[1]), found[2]), found[3]


class NearCuts(NamedTuple):
    """Cuts that give all couplings but those of the `mended` pairs, if they are complete."""

    cuts: Cuts
    mended: Indices  # a row for each pair
    is_complete: bool


def decompose_nearly(couplings: Couplings, is_late: Mask, spare: int, deadline: Deadline) -> NearCuts:
    """The late variables are added last, when the cuts are large enough to show their strays."""
    late = is_late if is_late.any() else None
    starts, members, weights, mended, is_complete = kernel.decompose_nearly(
        couplings, couplings.roundoff, late, spare, deadline
    )
    return NearCuts(Cuts(SignedRows(starts, members), weights), mended.reshape(-1, 2), is_complete)
