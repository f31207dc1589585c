"""Chooses as many of some rows as fit one tree."""

import math
from collections import deque

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Deadline, Indices, Mask, SignedRows
from qpb_m2._network import realize

MAX_LONG = 16
"""Rows of three or more members that may be left out: "a few"."""

LONG_TRIALS = 32
"""Trees that are tried for one order of the long rows. Halving finds one row among 30,000 with so many."""

PAIR_WORK, THOROUGH_WORK, CALL_WORK, LEAST_PAIR_TRIALS = 2e6, 4e7, 3e3, 3
"""Entries that may be read to sort out the pairs, of which a call's overhead counts as some. A pair that is
left out untried costs a solve only a multiplier, but would be listed as a stray."""


class _Chooser:
    def __init__(self, signs: sp.csr_array, deadline: Deadline) -> None:
        self._signs, self._deadline = signs, deadline

    def fit(self, chosen: Mask) -> bool:
        self._deadline.check()
        return realize(SignedRows.of(self._signs[chosen]), self._signs.shape[1], self._deadline) is not None

    def extend(self, chosen: Mask, batches: list[Indices], trials: float, by_size: bool) -> Mask:
        """Adds each batch that fits and halves the others: in order, or the largest first."""
        chosen, pending = chosen.copy(), deque(batch for batch in batches if len(batch))
        while pending and trials > 0:
            batch, trials = pending.popleft(), trials - 1
            chosen[batch] = True
            if not self.fit(chosen):
                chosen[batch] = False
                halves = np.array_split(batch, 2) if len(batch) > 1 else []
                pending.extend(halves) if by_size else pending.extendleft(halves[::-1])
        return chosen


def network_rows(signs: sp.csr_array, deadline: Deadline, *, is_thorough: bool = False) -> Mask | None:
    """None if more than a few long rows would be left out. Pairs are the first to go."""
    lengths, chooser = np.diff(signs.indptr), _Chooser(signs, deadline)
    chosen = lengths != 2
    if not chooser.fit(chosen):
        chosen = _most_long_rows(signs, chooser, is_thorough)
        if np.count_nonzero(~chosen & (lengths > 2)) > MAX_LONG:
            return None
    trials = LEAST_PAIR_TRIALS + (THOROUGH_WORK if is_thorough else PAIR_WORK) / (signs.nnz + CALL_WORK)
    return chooser.extend(chosen, [np.flatnonzero(lengths == 2)], trials, by_size=True)


def _most_long_rows(signs: sp.csr_array, chooser: _Chooser, is_thorough: bool) -> Mask:
    """A stranger that is let in early keeps many true rows out, so the likely strangers come last.

    Each member of a stranger is in one row more than its fellows. Failing that, a row of a network is rarely
    much the longest; and rows that were kept out get their turn first.
    """
    lengths = np.diff(signs.indptr)
    long, members = np.flatnonzero(lengths > 2), abs(signs)
    crowding = (members @ members[long].sum(axis=0))[long] / lengths[long]
    best = latest = lengths < 2
    for key in (crowding, lengths[long], None):
        order = long[
            np.argsort(key, kind="stable") if key is not None else np.lexsort((-lengths[long], latest[long]))
        ]
        likely = max(len(order) - math.isqrt(len(order)) // 4 - 1, 0)
        trials = LONG_TRIALS * (4 if is_thorough else 1)
        latest = chooser.extend(lengths < 2, [order[:likely], order[likely:]], trials, by_size=False)
        best = max(best, latest, key=np.count_nonzero)
        if np.count_nonzero(~best[long]) <= 1:
            break
    return best
