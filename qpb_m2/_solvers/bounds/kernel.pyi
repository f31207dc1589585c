import numpy as np
from numpy.typing import NDArray

from qpb_m2._core import Deadline, Floats, Indices

def violated_cycles(
    nodes: int, first: Indices, second: Indices, cut: Floats, roots: Indices, most: int, deadline: Deadline
) -> tuple[NDArray[np.int64], NDArray[np.int32]]: ...
