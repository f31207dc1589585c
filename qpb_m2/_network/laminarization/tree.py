"""Realises a signed matrix as a network: its rows as the edges of a tree, and its columns as paths."""

from typing import NamedTuple

from qpb_m2._core import Deadline, Indices, Mask, SignedRows
from qpb_m2._network.laminarization import kernel

NOT_LAMINAR = "The couplings are a sum of squares, but their sets cannot be made laminar."


class Tree(NamedTuple):
    """A forest in preorder. The edge above node v is row `row[v]`, and both are -1 at a root.

    That row's entry in a column is 1 if only the column's head is at or below v, and -1 if only its tail
    is; the other way round if `reversed[v]`.
    """

    parent: Indices
    row: Indices
    reversed: Mask
    tail: Indices
    head: Indices


def realize(
    rows: SignedRows, columns: int, deadline: Deadline, *, fans: Indices | None = None
) -> Tree | None:
    """The tree, or None if the rows are not a network matrix.

    Each row of `fans` names three columns, from a to b, from a to c and from b to c. The first two must
    then have their tail in common.
    """
    tree, failed = kernel.realize(rows, columns, fans, False, deadline)
    return None if failed.any() else Tree(*tree)


def unrealizable(rows: SignedRows, columns: int, deadline: Deadline) -> Mask:
    """The columns whose connected part of the matrix is not a network matrix."""
    return kernel.realize(rows, columns, None, True, deadline)[1]
