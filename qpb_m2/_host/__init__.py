"""Deferral: the solver that takes what this package cannot solve, and the check on its answer."""

from qpb_m2._host.highs import Highs
from qpb_m2._host.linear import Linearised
from qpb_m2._host.protocol import Host, attempts_of
from qpb_m2._host.task import Answer, Attempt, Stop, Task
from qpb_m2._host.trust import judge

__all__ = ["Answer", "Attempt", "Highs", "Host", "Linearised", "Stop", "Task", "attempts_of", "judge"]
