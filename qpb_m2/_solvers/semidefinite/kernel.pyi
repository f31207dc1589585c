from typing import Any

import numpy as np
from numpy.typing import NDArray

from qpb_m2._core import Deadline, Floats
from qpb_m2._solvers.semidefinite.spin_model import SpinModel

def value(model: SpinModel, spins: Floats) -> tuple[float, float]: ...
def visit(
    model: SpinModel,
    merges: NDArray[np.int32],
    start: tuple[Any, ...],
    cutoff: tuple[float, float],
    tolerance: float,
    work: float,
    lanes: int,
    deadline: Deadline,
) -> tuple[tuple[float, float, list[int], tuple[Any, ...]] | None, Floats | None, float]: ...
