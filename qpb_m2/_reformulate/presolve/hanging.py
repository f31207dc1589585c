"""Finds pieces in the class that touch the rest of a QUBO through one or two variables."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qpb_m2._core import Deadline, Floats, Indices, Mask
from qpb_m2._core.program import Couplings
from qpb_m2._reformulate.presolve import kernel
from qpb_m2._reformulate.presolve.components import outside_class


class Pieces(NamedTuple):
    """Sets of columns with no couplings between them."""

    label: Indices  # by column; -1 outside every piece
    hinges: Indices  # by piece: the two columns that it touches, or the one twice

    def columns(self, chosen: Mask) -> Mask:
        return np.append(chosen, False)[self.label]

    def only(self, chosen: Mask) -> "Pieces":
        renumbered = np.append(np.where(chosen, np.cumsum(chosen) - 1, -1), -1)
        return Pieces(renumbered[self.label], self.hinges[chosen])


def crossings(couplings: Couplings, inside: Mask) -> tuple[Indices, Indices, Floats]:
    """The couplings that leave a set of columns: their inner ends, outer ends and values."""
    first, second = couplings.rows(), couplings.columns
    leaves = np.flatnonzero(inside[first] != inside[second])
    first, second = first[leaves], second[leaves]
    return (
        np.where(inside[first], first, second),
        np.where(inside[first], second, first),
        couplings.values[leaves],
    )


def find_pieces(couplings: Couplings, hinges: int, deadline: Deadline) -> Pieces | None:
    """Large pieces come first, since removing a small one may take a large one out of the class."""
    depth = kernel.separate(couplings, hinges == 2, deadline)
    levels = list(_branches_by_level(couplings, depth, hinges))
    for branches in reversed(levels):
        if trunks := _trunks_in_class(couplings, branches, deadline):
            return trunks
    for branches in levels:
        count = len(branches.hinges)
        sizes = np.bincount(branches.label + 1, minlength=count + 1)[1:]
        is_large = sizes > 1  # elimination takes the rest
        chosen = is_large & ~_outside(couplings, branches.label, count, deadline)
        if chosen.any():
            return branches.only(chosen)
    return None


def _outside(couplings: Couplings, label: Indices, count: int, deadline: Deadline) -> Mask:
    columns = np.flatnonzero(label >= 0)
    return outside_class(couplings.take(columns), label[columns], count, deadline)


def _branches_by_level(couplings: Couplings, depth: Indices, most_hinges: int) -> Iterator[Pieces]:
    """What lies beyond depth 1, 2, 4 and so on, and then the deepest."""
    depths = np.unique(depth)
    for rank in sorted({min(2**k, len(depths) - 1) for k in range(len(depths).bit_length() + 1)} - {0}):
        inside = depth >= depths[rank]
        label = np.full(couplings.size, -1)
        label[inside] = couplings.take(np.flatnonzero(inside)).components()
        inner, outer, _ = crossings(couplings, inside)
        hinges = np.tile([couplings.size, -1], (label.max() + 1, 1))
        np.minimum.at(hinges[:, 0], label[inner], outer)
        np.maximum.at(hinges[:, 1], label[inner], outer)
        hangs = (hinges[:, 1] >= 0) & ((hinges[:, 0] == hinges[:, 1]) | (most_hinges == 2))
        hangs[label[inner][(hinges[label[inner]] != outer[:, None]).all(axis=1)]] = False
        if hangs.any():
            yield Pieces(label, hinges).only(hangs)


def _trunks_in_class(couplings: Couplings, branches: Pieces, deadline: Deadline) -> Pieces | None:
    """The components that are in the class without one branch and its hinges, found by bisection."""
    component = couplings.components()
    count = int(component.max()) + 1
    owner = component[branches.hinges[:, 0]]
    order = np.argsort(owner, kind="stable")
    position = np.argsort(order)
    begin, end = (np.searchsorted(owner[order], np.arange(count), side) for side in ("left", "right"))

    def without(first: Indices, last: Indices) -> Indices:
        """Labels what the hopeful components keep without their branches from `first` up to `last`."""
        removed = (first[owner] <= position) & (position < last[owner])
        kept = hopeful[component] & ~branches.columns(removed)
        kept[branches.hinges[removed]] = False
        return np.where(kept, component, -1)

    hopeful = begin < end
    hopeful &= ~_outside(couplings, without(begin, end), count, deadline)
    if (hopeful & (end - begin > 1)).any():
        while (hopeful & (end - begin > 1)).any():
            middle = (begin + end + 1) // 2
            in_second_half = _outside(couplings, without(begin, middle), count, deadline) & (middle < end)
            begin, end = np.where(in_second_half, middle, begin), np.where(in_second_half, end, middle)
        hopeful &= ~_outside(couplings, without(begin, end), count, deadline)
    label = without(begin, end)
    hopeful &= np.bincount(label + 1, minlength=count + 1)[1:] > 0
    if not hopeful.any():
        return None
    return Pieces(label, branches.hinges[order[np.minimum(begin, len(order) - 1)]]).only(hopeful)
