from qpb_m2._core import Deadline, Floats, Indices, SignedRows
from qpb_m2._core.program import Box, Program
from qpb_m2._network.certificate.certificate import Certificate
from qpb_m2._network.certificate.check import Verdict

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
