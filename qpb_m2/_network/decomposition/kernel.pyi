import numpy as np
from numpy.typing import NDArray

from qpb_m2._core import Deadline, Floats, Indices, Mask
from qpb_m2._core.program import Couplings

def decompose(
    couplings: Couplings,
    roundoff: float,
    noise: Floats | None,
    component: Indices | None,
    spare_cuts: int,
    deadline: Deadline,
) -> tuple[NDArray[np.int64], NDArray[np.int32], Floats, Mask]: ...
def decompose_nearly(
    couplings: Couplings, roundoff: float, is_late: Mask | None, spare_cuts: int, deadline: Deadline
) -> tuple[NDArray[np.int64], NDArray[np.int32], Floats, Indices, bool]: ...
def split_tables(
    couplings: Couplings, starts: Indices, binary: Mask | None, roundoff: float, deadline: Deadline
) -> tuple[tuple[int, int], tuple[Indices, Indices, Floats], tuple[Indices, Indices, Floats]]: ...
