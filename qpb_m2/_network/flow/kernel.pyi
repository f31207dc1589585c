from qpb_m2._core import Deadline, Floats, Indices
from qpb_m2._core.program import Program

def bit_pairs(
    program: Program, mass: Floats, kind: Indices, tolerance: float, max_worth: float, deadline: Deadline
) -> tuple[Indices, Indices, Floats, Floats]: ...
