"""Finds the cuts of couplings that are nearly a network's, and leaves the strays."""

import numpy as np

from qpb_m2._core import Deadline, Indices
from qpb_m2._core.program import Couplings
from qpb_m2._network import Cuts, NearCuts, decompose_nearly

MAX_PASSES = 6
SPARE_CUTS = 32
"""Beyond a tree's two for each variable so far. Other models use them up within their first few variables."""

HUB = 3
"""A variable in so many pairs is the scar of a stray that came before its cuts were known."""

MAX_HUB_SHARE = 0.25
"""Of the variables that were reached. With more, the couplings are simply not a network's."""


def cuts_among_strays(couplings: Couplings, deadline: Deadline) -> Cuts | None:
    """A stray is then a cut of two, or in no cut. Each pass adds the hubs of the last ones at the end."""
    is_late, best = np.zeros(couplings.size, bool), None
    for _ in range(MAX_PASSES):
        found = decompose_nearly(couplings, is_late, SPARE_CUTS, deadline)
        if found.is_complete and (best is None or _terms(found) < _terms(best)):
            best = found
        is_hub = _pairs_at(found, couplings.size) >= HUB
        reached = np.count_nonzero(np.bincount(found.cuts.rows.members >> 1))
        if not (is_hub & ~is_late).any() or np.count_nonzero(is_hub) > MAX_HUB_SHARE * reached:
            break
        is_late = is_late | is_hub
    return best and best.cuts


def _terms(found: NearCuts) -> int:
    return len(found.cuts.weights) + len(found.mended)


def _pairs_at(found: NearCuts, size: int) -> Indices:
    starts, members = found.cuts.rows
    first = starts[:-1][np.diff(starts) == 2]
    return np.bincount(
        np.r_[members[first] >> 1, members[first + 1] >> 1, found.mended.ravel()], minlength=size
    )
