"""Brings cost tables with the joint-winner property into the class.

Tables have the property if, for any three values of three variables, the least of the three costs occurs
twice. The values that are joined by costs of some level or more then form nested sets. A set over three
variables or more has every pair joined, so it is a cut, or at the infinite level a row "at most one". A set
over two may hold any table, Z-configurations included. But to all other values its members look alike, so
only its best pair and its best single values matter, and it merges into one value of each variable.

Each step checks for itself that it keeps an optimum, so tables without the property cost only time.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from qpb_m2._core import Floats, Indices, Mask
from qpb_m2._core.program import MAX_EXPANSION, Constraints, Couplings, Extent, Program, Rows, sum_by

SPOT_CHECKS = 8
"""Pairs of values that are tried against all third values first. Nearly every other model fails the first."""


class _Merges(NamedTuple):
    """For each set over two variables. The arrays of columns have a row for each of the two."""

    single: Indices  # the best value while the other variable is outside the set
    paired: Indices  # the best two together
    cost: Floats  # that the singles must have between them, to cost as much as the pair


@dataclass(frozen=True, eq=False)
class Winners:
    program: Program  # on the kept columns; a network if the tables have the property
    kept: Indices
    size: int
    merges: _Merges

    def postsolve(self, left: Floats) -> Floats:
        x = np.zeros(self.size)
        x[self.kept] = left
        are_both_taken = x[self.merges.single].all(axis=0)
        x[self.merges.single[:, are_both_taken]] = 0
        x[self.merges.paired[:, are_both_taken]] = 1
        return x


def as_winners(program: Program, starts: Indices) -> Winners | None:
    """For a program of tables, whose variable v has the columns from starts[v] to starts[v + 1]."""
    size, owner = program.size, np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    forbidden = program.constraints.rows.columns[size:].reshape(-1, 2).T
    upper = program.couplings.matrix() + sp.csr_array(
        (np.full(forbidden.shape[1], np.inf), forbidden), (size, size)
    )
    costs = sp.csr_array(upper + upper.T)
    is_rounded_here = (
        not program.roundoff and not Extent.of(program.linear, program.couplings.values).sums_exactly()
    )
    if not costs.nnz or is_rounded_here or not _passes_spot_checks(costs, owner):
        return None
    floor = min(0.0, float(costs.data.min()))
    if (entries := _above(floor, costs, owner)) is None:
        return None
    label = _components(entries, _is_private(entries, owner, floor))
    if (merges := _merges(costs, program.linear, owner, label)) is None:
        return None

    is_kept = np.bincount(label)[label] == 1
    is_kept[merges.single] = True
    kept = np.flatnonzero(is_kept)
    apart = costs.tocoo()
    apart.data = np.where(label[apart.row] == label[apart.col], 0.0, apart.data)
    inside = sp.csr_array((merges.cost, merges.single), (size, size))
    merged = sp.csr_array(apart + inside + inside.T)[kept][:, kept]
    left = _with_clique_rows(program, merged, kept, owner[kept], floor)
    return None if left is None else Winners(left, kept, size, merges)


def _passes_spot_checks(costs: sp.csr_array, owner: Indices) -> bool:
    spread = np.linspace(0, costs.nnz - 1, SPOT_CHECKS).astype(int)
    for entry in (costs.data.argmin(), costs.data.argmax(), *spread):
        pair = [np.searchsorted(costs.indptr, entry, "right") - 1, costs.indices[entry]]
        thirds = costs[pair].toarray()[:, ~np.isin(owner, owner[pair])]
        least, second, _ = np.sort([*thirds, np.full(thirds.shape[1], costs.data[entry])], axis=0)
        if (least != second).any():
            return False
    return True


def _above(floor: float, costs: sp.csr_array, owner: Indices) -> sp.coo_array | None:
    """The costs above the least, by rows. Below zero, that takes in the pairs that have no entry."""
    if floor == 0:
        return costs.tocoo()
    if len(owner) ** 2 > max(2 * MAX_EXPANSION, 4 * costs.nnz):
        return None
    dense = costs.toarray()
    pairs = np.nonzero((dense > floor) & (owner[:, None] != owner))
    return sp.coo_array((dense[pairs], pairs), costs.shape)


def _row_maxima(entries: sp.coo_array, values: Floats, floor: float) -> Floats:
    maxima = np.full(entries.shape[0], floor)
    np.maximum.at(maxima, entries.row, values)
    return maxima


def _is_private(entries: sp.coo_array, owner: Indices, floor: float) -> Mask:
    """The costs that exceed all that either of their two values has with a third variable."""
    is_top = entries.data == _row_maxima(entries, entries.data, floor)[entries.row]
    partner = np.full(len(owner), -1)
    partner[entries.row[is_top]] = owner[entries.col[is_top]]
    is_third = owner[entries.col] != partner[entries.row]
    third = _row_maxima(entries, np.where(is_third, entries.data, floor), floor)
    return entries.data > np.maximum(third[entries.row], third[entries.col])


def _components(entries: sp.coo_array, chosen: Mask) -> Indices:
    graph = sp.coo_array((chosen[chosen], (entries.row[chosen], entries.col[chosen])), entries.shape)
    return connected_components(graph, directed=False)[1]


def _merges(costs: sp.csr_array, unary: Floats, owner: Indices, label: Indices) -> _Merges | None:
    """None if the members of some side of a set do not all look alike from outside it."""
    members = np.flatnonzero(np.bincount(label)[label] > 1)
    if not len(members):
        return _Merges(np.empty((2, 0), int), np.empty((2, 0), int), np.empty(0))
    members = members[np.lexsort((unary[members], owner[members], label[members]))]
    is_best = np.diff(owner[members], prepend=-1) | np.diff(label[members], prepend=-1) != 0
    side = np.cumsum(is_best) - 1  # two for each set

    outside = costs.tocoo(copy=True)
    outside.data[label[outside.row] == label[outside.col]] = 0
    rows = sp.csr_array(outside)
    lengths = np.bincount(side).astype(float)
    if (rows[members] != rows[members[is_best][side]]).nnz or lengths[::2] @ lengths[1::2] > MAX_EXPANSION:
        return None

    sides = sp.csr_array((np.ones(len(side)), (side, members)), (len(lengths), len(owner)))
    first, second = sp.coo_array(sides[::2].T @ sides[1::2]).coords
    between = costs[first, second]
    order = np.lexsort((unary[first] + unary[second] + between, label[first]))
    best = order[np.diff(label[first][order], prepend=-1) != 0]
    single, paired = members[is_best].reshape(-1, 2).T, np.array([first[best], second[best]])
    is_finite = between[best] < math.inf
    terms = np.r_[unary[paired], -unary[single], [np.where(is_finite, between[best], 0)]]
    cost = sum_by(np.tile(np.arange(len(best)), len(terms)), terms.ravel(), len(best))
    return _Merges(single, paired, np.where(is_finite, cost, math.inf))


def _with_clique_rows(
    program: Program, costs: sp.csr_array, kept: Indices, owner: Indices, floor: float
) -> Program | None:
    """A row for each set of values that forbid one another. None if some such set has an allowed pair.

    A forbidden pair can cost anything, so it gets the level of the next larger set, where the cuts expect it.
    """
    entries, levels = costs.tocoo(), _above(floor, costs, owner)
    is_forbidden = entries.data == math.inf
    clique = _components(entries, is_forbidden)
    sizes = np.bincount(clique)
    _, by_variable = np.unique(np.c_[clique, owner], axis=0, return_counts=True)
    if levels is None or sizes @ sizes - by_variable @ by_variable != is_forbidden.sum():
        return None
    around = np.full(len(sizes), floor)
    np.maximum.at(around, clique[levels.row], np.where(levels.data == math.inf, floor, levels.data))
    entries.data = np.where(is_forbidden, around[clique[entries.row]], entries.data)

    def rows_of(keys: Indices) -> sp.csr_array:
        return sp.csr_array((np.ones(len(keys)), (keys, np.arange(len(keys)))))

    one_hots, cliques = rows_of(owner), rows_of(clique)[sizes > 1]
    lower = np.r_[np.ones(one_hots.shape[0]), np.full(cliques.shape[0], -np.inf)]
    constraints = Constraints(
        Rows.of(sp.vstack([one_hots, cliques])), lower, np.ones(len(lower)), range(len(lower))
    )
    couplings = Couplings.split(sp.triu(entries, 1), program.couplings.precision)[0]
    return replace(Program.qubo(program.offset, program.linear[kept], couplings), constraints=constraints)
