"""Laminarization over finite domains: the answer of the paper's Algorithms 4 and 5.

In the tree of a laminar family, each value of a variable sits at a node, and two values are joined by the
path of the cuts that separate them. So take a column from each variable's first value to each other value,
and ask for a network in which those columns share their tail. A further column from each value to the
next makes them meet in one node; which way they point is the `fans` condition of `realize`.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Deadline, Indices, SignedRows
from qpb_m2._network.laminarization.tree import Tree, realize


class Placement(NamedTuple):
    tree: Tree
    node: Indices  # of each value; -1 for the values of a variable that no cut divides


def laminarize(cuts: sp.csr_array, starts: Indices, deadline: Deadline) -> Placement | None:
    """Variable v has the values from starts[v] to starts[v + 1], and `cuts` is as in `TableCuts`."""
    by_value = sp.csc_array(cuts).sorted_indices()
    patterns = [
        (by_value.indices[begin:end].tobytes(), by_value.data[begin:end].tobytes())
        for begin, end in pairwise(by_value.indptr.tolist())
    ]
    ends: list[tuple[int, int]] = []
    fans: list[tuple[int, int, int]] = []
    twin = np.arange(len(patterns))  # the first value of its variable that the cuts treat alike
    for begin, end in pairwise(starts.tolist()):
        first_of: dict[tuple[bytes, bytes], int] = {}
        twin[begin:end] = [first_of.setdefault(patterns[value], value) for value in range(begin, end)]
        others, spoke = list(first_of.values())[1:], len(ends)
        ends += [(begin, value) for value in others]
        fans += [(spoke + k, spoke + k + 1, len(ends) + k) for k in range(len(others) - 1)]
        ends += pairwise(others)

    tails, heads = np.array(ends, int).reshape(-1, 2).T
    rows = SignedRows.of(sp.csr_array(by_value[:, heads] - by_value[:, tails]))
    tree = realize(rows, len(ends), deadline, fans=np.array(fans, np.int32))
    if tree is None:
        return None
    node = np.full(len(patterns), -1)
    node[tails], node[heads] = tree.tail, tree.head
    return Placement(tree, node[twin])
