"""Linearisation: a program as a mixed-integer linear one, with its squares kept whole."""

from qpb_m2._milp.assembly import linearise
from qpb_m2._milp.milp import Milp
from qpb_m2._milp.resolution import Resolution

__all__ = ["Milp", "Resolution", "linearise"]
