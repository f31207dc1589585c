from qpb_m2._base import Deadline
from qpb_m2._native import Floats
from qpb_m2._network.laminarization.tree import Tree

def intersect(
    tree: Tree,
    cut_weight: Floats,
    curvature: Floats,
    z_lower: Floats | None,
    z_upper: Floats | None,
    gradient: Floats,
    lower: Floats,
    upper: Floats,
    diagonal: Floats,
    deadline: Deadline,
) -> tuple[bool, Floats, Floats]: ...
