"""Reads the rows of a 0/1 program as counts of items, each of which is a column or its complement."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Indices, Mask
from qpb_m2._core.program import Program, Rows
from qpb_m2._reformulate.penalties import Penalties, usual_point

FIXING_ROUNDS = 3
"""A fixed city needs two: its own column, and then the rest of its two rows."""


class Lines(NamedTuple):
    """Those that make the best groups come first: equalities, other constraints, and the heaviest penalties.

    A soft line is a penalty, and only a hint. Its `most` is what a good point takes of it.
    """

    members: sp.csr_array
    least: Indices
    most: Indices
    weight: Floats  # infinite for a hard line

    @property
    def is_soft(self) -> Mask:
        return self.weight < np.inf

    def take(self, chosen: Indices | Mask) -> "Lines":
        return Lines(self.members[chosen], self.least[chosen], self.most[chosen], self.weight[chosen])

    def on(self, items: Indices) -> "Lines":
        return self._replace(members=sp.csr_array(self.members[:, items]))

    def disjoint(self, is_open: Mask) -> Indices:
        """For each item its line, or -1. Takes each open line that shares no item with an earlier one."""
        starts, items = self.members.indptr.tolist(), self.members.indices
        line = np.full(self.members.shape[1], -1)
        for each in np.flatnonzero(is_open & (np.diff(starts) > 0)).tolist():
            if line[own := items[starts[each] : starts[each + 1]]].max() < 0:
                line[own] = each
        return line


class Items(NamedTuple):
    off: Floats  # by column: its value while its item is not taken
    is_free: Mask  # or the constraints fix it there
    lines: Lines  # on the free columns


def items_of(penalties: Penalties, x: Floats) -> Items | None:
    """For a program whose binding rows are countable, and a good point. None if two disagree about a sign."""
    program = penalties.program
    is_free, hard, lower, upper = _binding_rows(program, x)
    soft, curvature = _unit_squares(penalties, is_free)
    signs, weight = sp.csr_array(sp.vstack([hard, soft])), np.r_[np.full(len(lower), np.inf), curvature]
    lower, upper = np.r_[lower, soft @ (x * is_free)], np.r_[upper, soft @ (x * is_free)]
    lengths = np.diff(signs.indptr)
    order = np.lexsort((-lengths, lower != upper, -lengths * weight))
    signs, lower, upper, weight, lengths = (each[order] for each in (signs, lower, upper, weight, lengths))

    negatives = (lengths - signs.sum(axis=1)) / 2
    least, most = (lower + negatives).clip(0, lengths), (upper + negatives).clip(0, lengths)
    off = np.where(is_free, _off_values(program, signs, is_turned=least + most > lengths), x)
    agreement = signs @ (1 - 2 * off)
    is_count, is_soft = np.abs(agreement) == lengths, weight < np.inf
    if not (is_count | is_soft).all():
        return None
    least, most = np.where(agreement > 0, (least, most), (lengths - most, lengths - least)).astype(int)
    says = (lengths * weight)[is_soft]
    are_one_hots = says @ (most[is_soft] <= 1) > says.sum() / 2  # a point that is only good may miss a few
    most[is_soft] = 1 if are_one_hots else most[is_soft].clip(min=1)
    if not most.all():  # it fixes columns, beyond the rounds that were made
        return None
    return Items(off, is_free, Lines(abs(signs), least * ~is_soft, most, weight).take(is_count))


def _binding_rows(program: Program, x: Floats) -> tuple[Mask, sp.csr_array, Floats, Floats]:
    """The free columns, and the constraints on them. A row at the end of its reach fixes its columns."""
    signs = program.constraints.rows.signs().matrix(program.size)[program.is_binding]
    lower, upper = (side[program.is_binding] for side in program.constraints.levels)
    is_free = program.lower < program.upper
    for rounds_left in reversed(range(FIXING_ROUNDS + 1)):
        fixed, rows = signs @ (x * ~is_free), Rows.of(signs @ sp.diags_array(1.0 * is_free))
        least, most = fixed + np.array(rows.reach(program.lower, program.upper))
        is_forcing = ((least == upper) | (most == lower)) & (least < most)
        if not (is_forcing.any() and rounds_left):
            break
        is_free[rows.columns[is_forcing[rows.owners()]]] = False
    binds = ((least < lower) | (most > upper)) & (least < most)
    return is_free, *_as_ranges(
        rows.matrix(program.size)[binds], (lower - fixed)[binds], (upper - fixed)[binds]
    )


def _as_ranges(signs: sp.csr_array, lower: Floats, upper: Floats) -> tuple[sp.csr_array, Floats, Floats]:
    """Joins equal rows. dimod, for one, needs two constraints for a range."""
    members, seen = (2 * signs.indices + (signs.data < 0)).astype(np.int32), dict[bytes, int]()
    keys = (members[begin:end].tobytes() for begin, end in pairwise(signs.indptr.tolist()))
    first = np.array([seen.setdefault(key, row) for row, key in enumerate(keys)], int)
    np.maximum.at(lower, first, lower.copy())
    np.minimum.at(upper, first, upper.copy())
    kept = np.unique(first)
    return signs[kept], lower[kept], upper[kept]


def _unit_squares(penalties: Penalties, is_free: Mask) -> tuple[sp.csr_array, Floats]:
    """The signs and curvatures of the squares, typed or found, whose coefficients have one magnitude."""
    typed, found = penalties.program.squares, penalties.found
    rows = Rows.of(sp.vstack([each.rows.matrix(len(is_free)) for each in (typed, found)]))
    unit, is_uniform = rows.units()
    curvature = np.r_[2 * typed.weight, found.curvature] * unit**2
    signs = Rows.of(rows.signs().matrix(len(is_free)) @ sp.diags_array(1.0 * is_free))
    is_kept = is_uniform & (curvature > 0) & (signs.lengths() > 1)
    return signs.matrix(len(is_free))[is_kept], curvature[is_kept]


def _off_values(program: Program, signs: sp.csr_array, is_turned: Mask) -> Floats:
    """A column's first row decides, so that it counts few items. Any other is off at its usual value."""
    off = np.floor(usual_point(program))
    columns, first = np.unique(signs.indices, return_index=True)
    off[columns] = (signs.data[first] < 0) ^ is_turned[np.searchsorted(signs.indptr, first, "right") - 1]
    return off
