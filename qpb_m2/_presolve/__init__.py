"""Presolve: reductions that keep an optimum, each beside its inverse."""

from qpb_m2._presolve.chain import Chain, Step, reduce, restore, unreduced
from qpb_m2._presolve.elimination import Eliminated
from qpb_m2._presolve.pieces import Replaced
from qpb_m2._presolve.quick import quick_bound, quick_point
from qpb_m2._presolve.reduction import Fixed

__all__ = [
    "Chain",
    "Eliminated",
    "Fixed",
    "Replaced",
    "Step",
    "quick_bound",
    "quick_point",
    "reduce",
    "restore",
    "unreduced",
]
