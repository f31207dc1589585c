"""Puts a program's cuts, squares and constraints on one tree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Deadline, Floats, Indices, SignedRows
from qpb_m2._core.program import OneHots, Program
from qpb_m2._network.decomposition.cuts import TOO_MANY_CUTS, Cuts, decompose
from qpb_m2._network.decomposition.tables import TableCuts, decompose_tables
from qpb_m2._network.laminarization.tree import NOT_LAMINAR, Tree, realize

CUT_ROUNDINGS = 64
"""A cut's weight comes from differences of couplings, so a sum of weights may be off by this many."""


class NoNetwork(Exception):
    """The program cannot be solved by flow in this form. The message is one sentence that says why."""


@dataclass(frozen=True, eq=False)
class Network:
    """The tree's rows are the cuts, then the program's squares, then its `binding` constraints."""

    program: Program
    tree: Tree
    cuts: Cuts
    binding: Indices

    @cached_property
    def model_rows(self) -> tuple[Indices, Indices]:
        """The nodes that stand for a square or a constraint, and its position among all of those."""
        cuts, squares = len(self.cuts.weights), len(self.program.squares)
        nodes = np.flatnonzero(self.tree.row >= cuts)
        return nodes, np.r_[np.arange(squares), squares + self.binding][self.tree.row[nodes] - cuts]


def find_network(program: Program, deadline: Deadline, *, has_bits: bool = False) -> Network:
    """The network on the columns as they are. Every square and binding constraint must have one magnitude.

    If a column stands for several bits, its x**2 couples those, so the certificate needs a cut for it.
    """
    cuts = decompose(program.couplings, deadline)
    if cuts is None:
        raise NoNetwork(TOO_MANY_CUTS)
    return assemble(program, cuts, deadline, has_bits)


def cuts_over(groups: OneHots, program: Program, deadline: Deadline) -> tuple[Program, Cuts] | None:
    """The anchored program and its cuts, if it has any, with each group as one finite-domain variable."""
    order = np.argsort(groups.anchor, kind="stable")
    is_sorted = (order[1:] > order[:-1]).all()
    starts = np.r_[np.flatnonzero(np.diff(groups.anchor[order], prepend=-1)), program.size]
    couplings = program.couplings if is_sorted else program.couplings.take(order)
    found = decompose_tables(couplings, starts, deadline, binary=~groups.grouped[order[starts[:-1]]])
    if not isinstance(found, TableCuts):
        return None
    rows = sp.csr_array(found.rows[:, np.argsort(order)] @ groups.substitution())
    rows.eliminate_zeros()
    return groups.anchored(program), Cuts(SignedRows.of(rows), found.weights)


def assemble(program: Program, cuts: Cuts, deadline: Deadline, has_bits: bool = False) -> Network:
    binding = np.empty(0, int)
    if not program.is_qubo:
        own = _own_curvature(program, cuts)
        cuts = _with_single_cuts(cuts, own) if has_bits else cuts
    rows = cuts.rows
    if program.squares:
        rows = rows.stack(program.squares.signed)
    if program.constraints:
        binding = np.flatnonzero(program.is_binding)
        signed = program.constraints.signed
        is_whole = len(binding) == len(program.constraints)
        rows = rows.stack(signed if is_whole else SignedRows.of(signed.matrix(program.size)[binding]))
    tree = realize(rows, program.size, deadline)
    if tree is not None:
        return Network(program, tree, cuts, binding)
    if len(binding):
        raise NoNetwork("The constraints and the objective's squares do not form a network matrix together.")
    raise NoNetwork(NOT_LAMINAR)


def _own_curvature(program: Program, cuts: Cuts) -> Floats:
    """What the cuts leave of each integer column's x**2. It is the cost of the column's own arc."""
    shared = cuts.weight_by_column(program.size)
    own = np.where(program.upper - program.lower > 1, 2 * program.diagonal - shared, 0)
    if (own < 0).any() and (own < -CUT_ROUNDINGS * program.roundoff * shared).any():
        raise NoNetwork("The objective is not a sum of convex squares in its integer variables.")
    return own


def _with_single_cuts(cuts: Cuts, own: Floats) -> Cuts:
    columns = np.flatnonzero(own > 0)
    singles = SignedRows(np.arange(len(columns) + 1, dtype=np.int64), 2 * columns.astype(np.int32))
    return Cuts(cuts.rows.stack(singles), np.r_[cuts.weights, own[columns]])
