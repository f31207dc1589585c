"""The arrays of tables.hpp."""

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Indices
from qpb_m2._solvers.combinatorial import kernel
from qpb_m2._solvers.combinatorial.choice import Choice
from qpb_m2._solvers.combinatorial.dive import Dive, Grid, TooLarge

LANES = 4
"""As in the kernel."""

MAX_ENTRIES = 2**25
"""Of all tables, with their zeros, and twice over: 256 MB."""


class Tables(Dive):
    """A group that may stay empty has one more value, which costs nothing."""

    kernel = staticmethod(kernel.tables)

    def __init__(self, choice: Choice, span: float) -> None:
        self.grid, group = Grid.of(span), choice.group
        values = choice.widths + (choice.least == 0)
        widths = -(-values // LANES) * LANES
        self.starts = _starts(widths).astype(np.int32)
        rank = np.arange(choice.size) - _starts(choice.widths)[group]
        self.items = np.full(self.starts[-1], -1)
        self.items[self.starts[group] + rank] = np.arange(choice.size)
        self._add_unary(np.r_[self.grid.whole(choice.linear), 0][self.items], values, widths)
        self._add_tables(choice, rank, values, widths)
        self.stack_bytes = 8.0 * len(widths) * (self.messages[-1] + len(self.unary))

    def _add_unary(self, costs: Indices, values: Indices, widths: Indices) -> None:
        is_padding = np.arange(len(costs)) >= np.repeat(self.starts[:-1] + values, widths)
        least = np.minimum.reduceat(np.where(is_padding, self.grid.largest, costs), self.starts[:-1])
        self.unary = np.where(is_padding, -1, costs - np.repeat(least, widths)).astype(np.uint64)
        self.constant += sum(least.tolist())

    def _add_tables(self, choice: Choice, rank: Indices, values: Indices, widths: Indices) -> None:
        first, second = choice.first[choice.is_across], choice.pairs.indices[choice.is_across]
        ends, groups = (choice.group[first], choice.group[second]), len(widths)
        counts = sp.csr_array((np.ones(len(first)), ends), shape=(groups, groups))
        into, other = np.repeat(np.arange(groups), np.diff(counts.indptr)), counts.indices
        sizes, keys = widths[into] * values[other], into * groups + other
        if sizes.sum() > MAX_ENTRIES:
            raise TooLarge
        self.first_arcs, self.other = counts.indptr.astype(np.int32), other.astype(np.int32)
        self.reverse = np.searchsorted(keys, other.astype(int) * groups + into).astype(np.int32)
        self.messages, self.tables = _starts(widths[into]), _starts(sizes)

        arc, costs = np.searchsorted(keys, ends[0] * groups + ends[1]), choice.pairs.data[choice.is_across]
        whole = self.grid.whole(costs)
        least = np.where(counts.data < values[into] * values[other], 0, self.grid.largest)
        np.minimum.at(least, arc, whole)
        entries = np.repeat(-least, sizes)
        entries[self.tables[arc] + rank[second] * widths[ends[0]] + rank[first]] += whole
        self.entries = entries.view(np.uint64)
        self.weight = np.bincount(arc, whole, len(keys)) / (values[into] * values[other]) - least
        self.constant += sum(least[into < other].tolist())


def _starts(lengths: Indices) -> Indices:
    return np.r_[0, np.cumsum(lengths)].astype(np.int64)
