"""A first bound on a program with one-hot rows, which the sum of all its negative terms is far below."""

import math
from dataclasses import replace

import numpy as np

from qpb_m2._core import Floats, Indices
from qpb_m2._core.program import Couplings, OneHots, Program
from qpb_m2._reformulate.presolve.quick import quick_bound, sum_from_below


def table_bound(program: Program) -> float:
    """The sum of the least cost of each one-hot and of each table between two, and a bound on the rest."""
    one_hots, couplings = OneHots.find(program), program.couplings
    if not (is_grouped := one_hots.grouped).any():
        return -math.inf
    group = np.where(is_grouped, one_hots.anchor, -1).astype(np.int64)
    widths, least_own = np.bincount(group[is_grouped]), np.full(program.size, np.inf)
    np.minimum.at(least_own, group[is_grouped], program.linear[is_grouped])

    first, second = np.repeat(group, np.diff(couplings.starts)), group[couplings.columns]
    values, rest = couplings.values, Couplings.none(program.size)
    if (is_loose := (first < 0) | (second < 0)).any():
        rest = replace(couplings, values=values * is_loose)
    if not (is_kept := ~is_loose & (first != second)).all():
        first, second, values = first[is_kept], second[is_kept], values[is_kept]
    others = quick_bound(replace(program, linear=program.linear * ~is_grouped, couplings=rest))
    least_entries = _least_entries(first, second, values, widths)
    return sum_from_below([[others], least_own[np.isfinite(least_own)], least_entries])


def _least_entries(first: Indices, second: Indices, values: Floats, widths: Indices) -> Floats:
    """Of each table, from the two groups of each entry. Runs in one table are joined before the sort."""
    keys = np.minimum(first, second) * len(widths) + np.maximum(first, second)
    runs = np.flatnonzero(np.diff(keys, prepend=-1))
    tables, table = np.unique(keys[runs], return_inverse=True)
    entries = np.bincount(table, np.diff(runs, append=len(keys)))
    least = np.where(entries < widths[tables // len(widths)] * widths[tables % len(widths)], 0.0, np.inf)
    np.minimum.at(least, table, np.minimum.reduceat(values, runs))
    return least
