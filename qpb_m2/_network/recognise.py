"""The paper's test: decompose, then laminarize."""

from typing import NamedTuple

import numpy as np

from qpb_m2._core import NEVER, Floats, Indices, SignedRows
from qpb_m2._core.program import Couplings
from qpb_m2._network.decomposition.cuts import TOO_MANY_CUTS, decompose
from qpb_m2._network.decomposition.tables import BadTable, decompose_tables
from qpb_m2._network.laminarization.domains import laminarize
from qpb_m2._network.laminarization.tree import NOT_LAMINAR, Tree, realize


class Structure(NamedTuple):
    """A laminar family: the literals at or below each node of the tree."""

    cuts: SignedRows  # on the objective's columns
    weights: Floats
    tree: Tree
    node: Indices  # of each literal, or -1 if it is in no set


class Refusal(NamedTuple):
    reason: str
    table: BadTable | None = None


def recognise(couplings: Couplings, starts: Indices | None) -> Structure | Refusal:
    """Variable v has the columns from starts[v] to starts[v + 1]; with no `starts`, each column is binary."""
    return _recognise_binary(couplings) if starts is None else _recognise_tables(couplings, starts)


def _recognise_binary(couplings: Couplings) -> Structure | Refusal:
    cuts = decompose(couplings, NEVER)
    if cuts is None:
        return Refusal(TOO_MANY_CUTS)
    tree = realize(cuts.rows, couplings.size, NEVER)
    if tree is None:
        return Refusal(NOT_LAMINAR)
    return Structure(cuts.rows, cuts.weights, tree, np.concatenate([tree.head, tree.tail]))


def _recognise_tables(couplings: Couplings, starts: Indices) -> Structure | Refusal:
    cuts = decompose_tables(couplings, starts, NEVER)
    if cuts is None:
        return Refusal(TOO_MANY_CUTS)
    if isinstance(cuts, BadTable):
        return Refusal("The table of {!r} and {!r} is not a sum of nested or disjoint rectangles.", cuts)
    placement = laminarize(cuts.rows, starts, NEVER)
    if placement is None:
        return Refusal(NOT_LAMINAR)
    return Structure(SignedRows.of(cuts.rows), cuts.weights, *placement)
