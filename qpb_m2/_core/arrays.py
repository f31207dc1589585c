"""The array types that cross into the compiled kernels."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


class SignedRows(NamedTuple):
    """A matrix of 0, +1 and -1, by rows. A member is `2 * column` for +1 and `2 * column + 1` for -1."""

    starts: NDArray[np.int64]
    members: NDArray[np.int32]

    @classmethod
    def of(cls, matrix: sp.csr_array) -> "SignedRows":
        """The signs of a matrix that stores no zeros and no duplicates."""
        members = 2 * matrix.indices + (matrix.data < 0)
        return cls(matrix.indptr.astype(np.int64), members.astype(np.int32))

    def matrix(self, width: int) -> sp.csr_array:
        signs = 1.0 - 2 * (self.members & 1)
        return sp.csr_array((signs, self.members >> 1, self.starts), shape=(len(self.starts) - 1, width))

    def stack(self, below: "SignedRows") -> "SignedRows":
        starts = np.concatenate([self.starts, below.starts[1:] + len(self.members)])
        return SignedRows(starts, np.concatenate([self.members, below.members]))
