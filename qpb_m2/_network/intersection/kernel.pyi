from qpb_m2._core import Deadline, Floats, Indices
from qpb_m2._network.intersection.optimum import FlowState, TreeRows
from qpb_m2._network.laminarization.tree import Tree

def intersect(
    tree: Tree,
    rows: TreeRows,
    gradient: Floats,
    lower: Floats,
    upper: Floats,
    diagonal: Floats,
    start: FlowState | None,
    wants_steps: bool,
    deadline: Deadline,
) -> tuple[int, tuple[Floats, Floats, Indices], Floats, Floats, Floats]: ...
