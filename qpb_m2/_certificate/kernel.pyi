from qpb_m2._base import Deadline
from qpb_m2._certificate.certificate import Certificate
from qpb_m2._native import Floats, Indices, SignedRows
from qpb_m2._program import Program

def check(
    program: Program,
    x: Floats,
    gradient: Floats,
    group: Indices | None,
    rows: SignedRows,
    certificate: Certificate,
    deadline: Deadline,
) -> tuple[Floats, Floats, float]: ...
