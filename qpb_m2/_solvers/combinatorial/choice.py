"""The model that all the bounds here share: which items to take, at a cost for each and for each pair."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Indices, Mask


class Kind(Enum):
    TABLES = auto()  # at most one item of each group
    ASSIGNMENT = auto()  # and at most one of each resource
    SELECTION = auto()  # several of some group
    CONFLICTS = auto()  # no two that are coupled. Each item is a group


@dataclass(frozen=True, eq=False)
class Choice:
    """An item is a 0/1 column, or its complement. Groups and resources are both called lines."""

    kind: Kind
    columns: Indices
    linear: Floats
    pairs: sp.csr_array  # symmetric, with sorted rows. An infinite cost forbids a pair
    group: Indices  # ascending
    least: Indices  # by group: how many of its items are taken,
    most: Indices  # from and to
    resource: Indices | None = None  # an assignment's. No two items of a group have the same

    @property
    def size(self) -> int:
        return len(self.columns)

    @property
    def lines(self) -> list[Indices]:
        """By item: its group, and then its resource if it has one."""
        return [self.group] if self.resource is None else [self.group, self.resource]

    @cached_property
    def widths(self) -> Indices:
        """The number of items in each group."""
        return np.bincount(self.group)

    @cached_property
    def first(self) -> Indices:
        """The row of each entry of `pairs`."""
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.pairs.indptr))

    def shares(self, line: Indices) -> Mask:
        """The entries of `pairs` whose two items are in one line."""
        return line[self.first] == line[self.pairs.indices]

    @cached_property
    def is_across(self) -> Mask:
        """The entries of `pairs` whose items share no line."""
        is_apart = ~self.shares(self.group)
        return is_apart if self.resource is None else is_apart & ~self.shares(self.resource)

    @property
    def is_a_full_grid(self) -> bool:
        """Whether each group has an item for each resource, and there are resources for all groups."""
        resources = 0 if self.resource is None else int(self.resource.max()) + 1
        return resources >= len(self.widths) and self.size == len(self.widths) * resources

    def largest_by_group(self, sign: int) -> sp.csr_array:
        """For each item and group: the largest positive `sign * cost` of their pairs that share no line."""
        values = sign * self.pairs.data
        is_kept = self.is_across & (values > 0)
        first, other = self.first[is_kept], self.group[self.pairs.indices[is_kept]]
        runs = np.flatnonzero(np.diff(first, prepend=-1) | np.diff(other, prepend=-1))
        entries = np.maximum.reduceat(values[is_kept], runs), (first[runs], other[runs])
        return sp.csr_array(entries, shape=(self.size, len(self.widths)))

    def range_within(self, line: Indices) -> tuple[Floats, Floats]:
        """For each item, the least and greatest cost of a pair in its line. Infinite and 0 if it is alone."""
        is_inside = self.shares(line)
        first, values = self.first[is_inside], self.pairs.data[is_inside]
        has_all = np.bincount(first, minlength=self.size) == np.bincount(line)[line] - 1
        least, greatest = np.where(has_all, np.inf, 0.0), np.zeros(self.size)
        np.minimum.at(least, first, values)
        np.maximum.at(greatest, first, values)
        return least, greatest

    def span(self, is_taken: Mask) -> float:
        """The magnitude of a point's terms, and of all the rewards that any other can collect."""
        count, items = float(self.most.sum()), np.flatnonzero(is_taken)
        span = np.abs(self.linear[items]).sum() + np.abs(among(self.pairs, items).data).sum() / 2
        for costs, times, most in ((self.linear, 1, count), (self.pairs.data, 2, max(count**2 / 2, 1))):
            rewards = -costs[costs < 0]
            span += min(rewards.sum() / times, most * float(rewards.max(initial=0)))
        return float(span)

    def take(self, items: Indices) -> "Choice":
        """Some whole groups, in their order."""
        if len(items) == self.size:
            return self
        groups, group = np.unique(self.group[items], return_inverse=True)
        return replace(
            self,
            columns=self.columns[items],
            linear=self.linear[items],
            pairs=among(self.pairs, items),
            group=group,
            least=self.least[groups],
            most=self.most[groups],
            resource=None if self.resource is None else renumbered(self.resource[items]),
        )


def among(pairs: sp.csr_array, items: Indices) -> sp.csr_array:
    if np.array_equal(items, np.arange(pairs.shape[0])):
        return pairs
    return sp.csr_array(pairs[items].tocsc()[:, items].tocsr())  # each conversion sorts


def renumbered(labels: Indices) -> Indices:
    """From 0, without gaps."""
    return np.unique(labels, return_inverse=True)[1]
