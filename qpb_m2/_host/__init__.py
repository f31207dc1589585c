"""Deferral: the solver that takes what this package cannot solve, and the check on its answer."""

from qpb_m2._host.highs import Highs
from qpb_m2._host.protocol import Host, host_from
from qpb_m2._host.trust import FEASIBILITY, GAP_LEFT, judge

__all__ = ["FEASIBILITY", "GAP_LEFT", "Highs", "Host", "host_from", "judge"]
