from qpb_m2._base import Deadline
from qpb_m2._certificate.certificate import Certificate
from qpb_m2._certificate.check import Verdict
from qpb_m2._native import Floats, Indices, SignedRows
from qpb_m2._program import Box, Program

def check(
    program: Program,
    box: Box,
    x: Floats,
    gradient: Floats,
    group: Indices | None,
    rows: SignedRows,
    certificate: Certificate,
    earlier: Verdict | None,
    deadline: Deadline,
) -> tuple[Floats, float, Floats, Floats]: ...
