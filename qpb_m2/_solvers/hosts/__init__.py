"""The solver that takes what this package cannot solve, and how far its word goes."""

from qpb_m2._solvers.hosts.names import NAMES, host_of, named_host
from qpb_m2._solvers.hosts.original import original_first
from qpb_m2._solvers.hosts.solver import Solver
from qpb_m2._solvers.hosts.task import ENDLESS, Answer, Attempt, Attempts, Gaps, Stop, Task
from qpb_m2._solvers.hosts.trust import rounding_at
