"""The route from a model to its result, and the public functions that take it."""

from qpb_m2._route.deferral import hear_point
from qpb_m2._route.log import Narrator
from qpb_m2._route.many import solve_many
from qpb_m2._route.outcome import Outcome
from qpb_m2._route.plan import Plan, checked_seed
from qpb_m2._route.prepared import Prepared, prepare
from qpb_m2._route.presolved import Presolved, chain_of, presolve
from qpb_m2._route.ranking import best_outcomes, checked_count, ranked
from qpb_m2._route.stages import follow, solve
from qpb_m2._route.standing import Standing
from qpb_m2._route.verdict import is_settled
from qpb_m2._route.verification import verify

__all__ = [
    "Narrator",
    "Outcome",
    "Plan",
    "Prepared",
    "Presolved",
    "Standing",
    "best_outcomes",
    "chain_of",
    "checked_count",
    "checked_seed",
    "follow",
    "hear_point",
    "is_settled",
    "prepare",
    "presolve",
    "ranked",
    "solve",
    "solve_many",
    "verify",
]
