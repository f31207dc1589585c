import numpy as np
from numpy.typing import NDArray

from qpb_m2._core import Deadline, Floats, Indices
from qpb_m2._core.program import Couplings, Rows

def peel_squares(
    couplings: Couplings, diagonal: Floats, roundoff: float, is_strict: bool, deadline: Deadline
) -> tuple[tuple[NDArray[np.int64], NDArray[np.int32], Floats], Floats]: ...
def subtract(
    couplings: Couplings, rows: Rows, curvature: Floats, noise: float, sums_exactly: bool, deadline: Deadline
) -> tuple[tuple[Indices, Indices, Floats], Floats]: ...
def cover_with_cliques(graph: Rows, deadline: Deadline) -> tuple[NDArray[np.int64], NDArray[np.int32]]: ...
