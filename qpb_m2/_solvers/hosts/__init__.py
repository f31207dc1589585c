"""The solver that takes what this package cannot solve, and how far its word goes."""

from qpb_m2._solvers.hosts.external import external_attempts
from qpb_m2._solvers.hosts.highs import highs_attempts
from qpb_m2._solvers.hosts.task import Answer, Attempt, Attempts, Report, Stop, Task
from qpb_m2._solvers.hosts.trust import rounding_at
