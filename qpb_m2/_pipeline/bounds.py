"""The stages that raise the bound before a host branches."""

import math
from contextlib import suppress
from fractions import Fraction

from qpb_m2._core.program import Program
from qpb_m2._pipeline.hearing import hear_bound
from qpb_m2._pipeline.lookout import lookout
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.standing import Standing
from qpb_m2._pipeline.verdict import is_settled
from qpb_m2._reformulate.presolve import quick_bound
from qpb_m2._solvers.bounds import CycleRelaxation, SpinGraph, spectral_bound
from qpb_m2._solvers.hosts import Answer
from qpb_m2._solvers.search import rows_matter

SPARSE, MAX_EDGES = 10, 30_000
"""Couplings for each variable, and in all. Beyond either, the cycles' LP is too slow to close a gap."""

CYCLES_SHARE = 0.6
"""Of the time left. The host gets the rest."""

TAILING_ROUNDS, TAILING_SHARE = 5, 0.03
"""The cycles are left to the host once so many rounds have closed less than this share of the gap."""


def by_formulas(standing: Standing, plan: Plan) -> None:
    """Bounds that take one pass: no recovered square is negative, and no edge does better than it can."""
    program, hidden = standing.chain.program, standing.hidden
    if not (
        plan.presolve
        and plan.host
        and plan.deadline.allows_reading(program.size, len(program.couplings.values))
    ):
        return
    if hidden and len(hidden.found.curvature) and rows_matter(hidden):
        recovery = hidden.recovery
        if math.isfinite(least := quick_bound(recovery.program) - 2 * sum(recovery.doubt())):
            standing.raise_floor(math.nextafter(float(recovery.constant + Fraction(least)), -math.inf))
        if len(hidden.found.rest.values) <= program.size:
            return  # nearly a linear model, which the host bounds better and at once
    if not program.is_qubo or not plan.deadline.allows(len(program.couplings.values)):
        return
    _hear(standing, SpinGraph.of(program).bound())
    if not plan.has_one_thread and not is_settled(standing):  # BLAS starts threads of its own
        _hear(standing, spectral_bound(program, plan.deadline))


def _hear(standing: Standing, bound: float) -> None:
    hear_bound(standing, standing.chain, _as_answer(bound))


def _as_answer(bound: float) -> Answer:
    return Answer(bound=Fraction(bound) if math.isfinite(bound) else None)


def by_cycles(standing: Standing, plan: Plan) -> None:
    program = standing.chain.program
    if not (plan.presolve and plan.host and plan.deadline.allows() and _suits_cycles(standing, program)):
        return
    relaxation, bounds = CycleRelaxation(program), []
    best = math.inf if standing.x is None else program.energy(standing.x[standing.chain.columns])
    with lookout(standing, plan, standing.chain) as listener, suppress(TimeoutError):
        for bound, ends_round in relaxation.bounds(plan.deadline.share(CYCLES_SHARE)):
            if not (listener and plan.deadline.time_limit()):  # a timed listener works on the standing itself
                _hear(standing, bound)
            if listener:
                listener(_as_answer(bound))
            if ends_round:
                bounds.append(bound)
            if is_settled(standing) or _is_tailing_off(bounds, best):
                break
    standing.cuts = relaxation.tight_rows()


def _suits_cycles(standing: Standing, program: Program) -> bool:
    """Rows and conflicts give the host a better model than cycles do."""
    couplings = len(program.couplings.values)
    if not program.is_qubo or not 0 < couplings <= min(SPARSE * program.size, MAX_EDGES):
        return False
    return not (standing.hidden and rows_matter(standing.hidden))


def _is_tailing_off(bounds: list[float], best: float) -> bool:
    if len(bounds) <= TAILING_ROUNDS:
        return False
    earlier = bounds[-1 - TAILING_ROUNDS]
    return bounds[-1] - earlier <= TAILING_SHARE * (best - earlier)
