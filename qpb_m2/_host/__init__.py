"""Deferral: the solver that takes what this package cannot solve, and the check on its answer."""

from qpb_m2._host.highs import Highs
from qpb_m2._host.linear import linear_attempts
from qpb_m2._host.protocol import Host, attempts_of
from qpb_m2._host.task import Answer, Attempt, Report, Stop, Task
from qpb_m2._host.trust import suits_unscaled_host, unscaled_answer

__all__ = [
    "Answer",
    "Attempt",
    "Highs",
    "Host",
    "Report",
    "Stop",
    "Task",
    "attempts_of",
    "linear_attempts",
    "suits_unscaled_host",
    "unscaled_answer",
]
