from typing import Any

import numpy as np
from numpy.typing import NDArray

from qpb_m2._core import Deadline, Indices

_Node = tuple[int, int, int, NDArray[np.uint64]]
_Goal = tuple[int, int, float]
_Outcome = tuple[list[_Node], tuple[int, Indices] | None, float]

def tables(model: Any, node: _Node, goal: _Goal, deadline: Deadline) -> _Outcome: ...
def assignment(model: Any, node: _Node, goal: _Goal, deadline: Deadline) -> _Outcome: ...
def selection(model: Any, node: _Node, goal: _Goal, deadline: Deadline) -> _Outcome: ...
def cliques(model: Any, node: _Node, goal: _Goal, deadline: Deadline) -> _Outcome: ...
