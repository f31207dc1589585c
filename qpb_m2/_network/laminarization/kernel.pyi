from qpb_m2._core import Deadline, Indices, Mask, SignedRows

def realize(
    rows: SignedRows, columns: int, fans: Indices | None, keep_going: bool, deadline: Deadline
) -> tuple[tuple[Indices, Indices, Mask, Indices, Indices], Mask]: ...
