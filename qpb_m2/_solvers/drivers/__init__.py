"""What runs in a worker: a driver for each solver, and the plain data that goes to it and comes back.

Nothing here imports the rest of the package, so that a new worker is ready as soon as its solver is.
"""

from qpb_m2._solvers.drivers.driver import DRIVERS, Driver, Failure, Send, driver_named
from qpb_m2._solvers.drivers.families import FAMILIES, Family, asks_for_a_gap, family_of
from qpb_m2._solvers.drivers.job import (
    OBJECTIVE,
    Condition,
    Form,
    Job,
    LpRound,
    PyomoSolver,
    Settings,
    Termination,
)
from qpb_m2._solvers.drivers.worker import GREETING, worker_command
