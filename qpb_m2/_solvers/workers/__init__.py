"""A host runs in a worker process, so that it can always be ended."""

from qpb_m2._solvers.workers.session import Reading, Session
