from qpb_m2._base import Deadline
from qpb_m2._native import Indices, Mask, SignedRows

def realize(
    rows: SignedRows, columns: int, fans: Indices | None, keep_going: bool, deadline: Deadline
) -> tuple[tuple[Indices, Indices, Mask, Indices, Indices], Mask]: ...
