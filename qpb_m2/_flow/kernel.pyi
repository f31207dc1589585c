from qpb_m2._base import Deadline
from qpb_m2._native import Floats, Indices
from qpb_m2._program import Program

def bit_pairs(
    program: Program, mass: Floats, kind: Indices, tolerance: float, max_worth: float, deadline: Deadline
) -> tuple[Indices, Indices, Floats, Floats]: ...
