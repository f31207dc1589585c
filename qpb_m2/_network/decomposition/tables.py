"""The cuts of a model over finite domains. tables.hpp says how it becomes a binary one."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Deadline, Floats, Indices, Mask
from qpb_m2._core.program import Couplings
from qpb_m2._network.decomposition import kernel
from qpb_m2._network.decomposition.cuts import decompose


class TableCuts(NamedTuple):
    """A cut's row has one sign on the values in the cut and 0 on the others, or 0 on them and the other sign.

    So the difference between two values of a variable is +1, -1 or 0, and tells how the cut separates them.
    """

    rows: sp.csr_array
    weights: Floats


class BadTable(NamedTuple):
    """Two variables whose table alone is out of the class."""

    first: int
    second: int


def decompose_tables(
    couplings: Couplings, starts: Indices, deadline: Deadline, binary: Mask | None = None
) -> TableCuts | BadTable | None:
    """Variable v has the columns from starts[v] to starts[v + 1]. None means too many cuts.

    A variable marked as `binary` has one column, which stands for its value 1.
    """
    roundoff = couplings.roundoff
    failed, (line_starts, columns, noise), products = kernel.split_tables(
        couplings, starts.astype(np.int64), binary, roundoff, deadline
    )
    if failed[0] >= 0:
        return BadTable(*sorted(failed))
    between_lines = Couplings.read(len(noise), "entries", *products)[0]
    cuts = decompose(between_lines, deadline, noise=noise if roundoff else None)
    if cuts is None:
        return None
    lines = sp.csr_array((np.ones(len(columns)), columns, line_starts), shape=(len(noise), couplings.size))
    return TableCuts(cuts.rows.matrix(len(noise)) @ lines, cuts.weights)
