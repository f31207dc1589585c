"""The route from a model to its result, and the public functions that take it."""

from qpb_m2._route.many import solve_many
from qpb_m2._route.presolved import Presolved, chain_of, presolve
from qpb_m2._route.stages import defer, find_outcome, merge, solve, solve_alone
from qpb_m2._route.verification import verify

__all__ = [
    "Presolved",
    "chain_of",
    "defer",
    "find_outcome",
    "merge",
    "presolve",
    "solve",
    "solve_alone",
    "solve_many",
    "verify",
]
