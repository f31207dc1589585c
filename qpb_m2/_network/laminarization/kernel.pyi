from qpb_m2._native import Indices, Mask, SignedRows

def realize(
    rows: SignedRows, columns: int, fans: Indices | None, keep_going: bool, seconds: float
) -> tuple[tuple[Indices, Indices, Mask, Indices, Indices], Mask]: ...
