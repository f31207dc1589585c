"""Deferral: the solver that takes what this package cannot solve, and the check on its answer."""

from qpb_m2._solvers.hosts.highs import Highs
from qpb_m2._solvers.hosts.linear import linear_attempts
from qpb_m2._solvers.hosts.task import Answer, Attempt, Attempts, Report, Stop, Task
from qpb_m2._solvers.hosts.trust import rounding_at, suits_unscaled_host, unscaled_answer
