"""The ways in which a slack is coded, as patterns of columns that belong to one row alone.

A binary or unary code is columns with no other term. An order code is a chain whose couplings keep its ones
together. A one-hot code has a second square, which takes exactly one of its columns.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import depth_first_order

from qpb_m2._core import Floats, Indices
from qpb_m2._core.program import Program


class OrderCode(NamedTuple):
    row: int
    columns: Indices  # along the chain
    values: Floats  # in the row, all of one magnitude
    links: Floats  # the couplings of neighbours

    def costs(self, linear: Floats) -> tuple[Floats, Floats]:
        """The linear terms and links, with each column turned so that 1 raises the row."""
        sign, lowest = np.sign(self.values), (self.values < 0).astype(float)
        gradient = (
            linear[self.columns] + np.r_[self.links * lowest[1:], 0] + np.r_[0, self.links * lowest[:-1]]
        )
        return sign * gradient, self.links * sign[1:] * sign[:-1]

    def target(self, program: Program) -> float | None:
        """The one at which the whole chain costs as much as none of it."""
        own, links = self.costs(program.linear)
        total = np.abs(self.values).sum() * 2 * program.squares.weight[self.row]
        return float(np.rint((own.sum() + links.sum()) / -total)) if (links < 0).all() else None


class OneHotCode(NamedTuple):
    row: int
    one_hot: int  # the square that takes one of the columns
    columns: Indices
    values: Floats  # in the row; 0 for a column that is not in it
    signs: Floats  # in the one-hot square

    def targets(self, program: Program, noise: Floats) -> tuple[float, float] | None:
        """Those of the row and of the one-hot square at which no column costs anything."""
        weight, own = program.squares.weight[self.row], program.squares.weight[self.one_hot]
        top = np.abs(self.values).argmax()
        for level in (1.0 - (self.signs < 0).sum(), (self.signs > 0).sum() - 1.0):
            costs = program.linear[self.columns] + 2 * own * level * self.signs
            target = float(np.rint(costs[top] / (-2 * weight * self.values[top])))
            if (np.abs(costs + 2 * weight * target * self.values) <= noise[self.columns]).all():
                return target, float(level)
        return None


class Codes:
    """Candidates only: whether they are free of cost depends on the targets."""

    def __init__(self, program: Program) -> None:
        self._program, self._rows = program, program.squares.rows
        self._uses = np.bincount(self._rows.columns, minlength=program.size)
        products = program.constraints.products
        self._is_free = ~program.continuous & (program.diagonal == 0) & (program.lower < program.upper)
        self._is_free &= np.isfinite(program.upper - program.lower)
        self._is_free[np.r_[program.constraints.rows.columns, products.first, products.second]] = False
        self._is_convex, self._degrees = program.squares.weight > 0, program.couplings.degrees()

    def private_members(self, first: int = 0) -> Iterator[tuple[int, Indices, Floats]]:
        """For each square from `first` on that has any: its columns without other terms, and their values."""
        rows, owner = self._rows, self._rows.owners()
        is_private = self._is_free & (self._uses == 1) & (self._degrees == 0)
        entries = np.flatnonzero(is_private[rows.columns] & (owner >= first) & self._is_convex[owner])
        owner, columns, values = owner[entries], rows.columns[entries], rows.values[entries]
        for begin, end in pairwise([*np.flatnonzero(np.diff(owner, prepend=-1)).tolist(), len(owner)]):
            yield int(owner[begin]), columns[begin:end], values[begin:end]

    def chains(self) -> Iterator[OrderCode]:
        program, rows, degrees = self._program, self._rows, self._degrees
        is_link = self._is_free & program.binary & (self._uses == 1) & (degrees > 0) & (degrees <= 2)
        if not is_link.any():
            return
        row_of, value_of = np.full(program.size, -1), np.zeros(program.size)
        row_of[rows.columns], value_of[rows.columns] = rows.owners(), rows.values
        component = program.couplings.components()
        is_spoilt = np.bincount(component, ~is_link) > 0
        ends = np.flatnonzero(is_link & (degrees == 1) & ~is_spoilt[component])
        order = np.argsort(component, kind="stable")
        starts = np.searchsorted(component[order], np.arange(len(is_spoilt) + 1))
        graph = program.couplings.symmetric()
        for end in ends[np.unique(component[ends], return_index=True)[1]].tolist():
            members = order[starts[component[end]] : starts[component[end] + 1]]
            is_alike = (row_of[members] == row_of[end]) & (np.abs(value_of[members]) == abs(value_of[end]))
            if is_alike.all() and self._is_convex[row_of[end]]:
                part = graph[members][:, members]
                path = depth_first_order(part, int(np.searchsorted(members, end)), return_predecessors=False)
                yield OrderCode(
                    int(row_of[end]), members[path], value_of[members[path]], part[path[:-1], path[1:]]
                )

    def choices(self) -> Iterator[OneHotCode]:
        program, rows = self._program, self._rows
        is_option = self._is_free & program.binary & (self._uses <= 2) & (self._degrees == 0)
        is_candidate = rows.all(is_option[rows.columns] & (np.abs(rows.values) == 1)) & self._is_convex
        if not is_candidate.any():
            return
        # A column is in at most two rows, so the sum of their numbers tells each the other.
        owner, matrix = rows.owners(), rows.matrix(program.size)
        other = np.bincount(rows.columns, owner + 1, program.size)[rows.columns] - (owner + 1) - 1
        last = rows.reduce(np.maximum, other, -1.0)
        is_candidate &= (last >= 0) & rows.all((other < 0) | (other == last[owner]))
        for one_hot in np.flatnonzero(is_candidate).tolist():
            row, entries = int(last[one_hot]), slice(*rows.starts[one_hot : one_hot + 2])
            columns = rows.columns[entries]
            values = sp.csr_array(matrix[[row]])[:, columns].toarray()[0]
            if self._is_convex[row] and np.count_nonzero(values) < rows.starts[row + 1] - rows.starts[row]:
                yield OneHotCode(row, one_hot, columns, values, rows.values[entries])
