"""Decides the status of a solve. Nothing else does."""

import math
from typing import NamedTuple

from qpb_m2._model import Status
from qpb_m2._route.standing import Standing


class Verdict(NamedTuple):
    status: Status
    bound: float  # on the program's energy


def verdict(standing: Standing) -> Verdict:
    if standing.is_infeasible:
        return Verdict("infeasible", -math.inf)
    if standing.x is None:
        return Verdict("unknown", standing.floor)
    bound = min(standing.energy, standing.floor)
    return Verdict("optimal" if standing.gap == 0 else "feasible", bound)


def is_settled(standing: Standing) -> bool:
    return verdict(standing).status in ("optimal", "infeasible")
