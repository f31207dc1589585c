"""The stages that raise the bound before a host branches."""

import math
from contextlib import suppress
from fractions import Fraction

from qpb_m2._core.program import Program
from qpb_m2._pipeline.lookout import lookout
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.stages.postsolve import postsolve_bound
from qpb_m2._pipeline.state import State
from qpb_m2._pipeline.status import is_settled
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


def by_formulas(state: State, plan: Plan) -> None:
    """Bounds that take one pass: no recovered square is negative, and no edge does better than it can."""
    program, penalties = state.chain.program, state.penalties
    if not (
        plan.presolve
        and plan.host
        and plan.deadline.allows_reading(program.size, len(program.couplings.values))
    ):
        return
    if penalties and len(penalties.found.curvature) and rows_matter(penalties):
        recovery = penalties.recovery
        if math.isfinite(least := quick_bound(recovery.program) - 2 * sum(recovery.doubt())):
            state.raise_bound(math.nextafter(float(recovery.constant + Fraction(least)), -math.inf))
        if len(penalties.found.rest.values) <= program.size:
            return  # nearly a linear model, which the host bounds better and at once
    if not program.is_qubo or not plan.deadline.allows(len(program.couplings.values)):
        return
    _hear(state, SpinGraph.of(program).bound())
    if not plan.has_one_thread and not is_settled(state):  # BLAS starts threads of its own
        _hear(state, spectral_bound(program, plan.deadline))


def _hear(state: State, bound: float) -> None:
    postsolve_bound(state, state.chain, _as_answer(bound))


def _as_answer(bound: float) -> Answer:
    return Answer(bound=Fraction(bound) if math.isfinite(bound) else None)


def by_cycles(state: State, plan: Plan) -> None:
    program = state.chain.program
    if not (plan.presolve and plan.host and plan.deadline.allows() and _suits_cycles(state, program)):
        return
    relaxation, bounds = CycleRelaxation(program), []
    best = math.inf if state.incumbent is None else program.energy(state.incumbent[state.chain.columns])
    with lookout(state, plan, state.chain) as callback, suppress(TimeoutError):
        for found in relaxation.bounds(plan.deadline.share(CYCLES_SHARE)):
            bound, ends_round = -math.inf if found is None else found, found is not None
            if not (callback and plan.deadline.time_limit()):  # a timed callback works on the state itself
                _hear(state, bound)
            if callback:
                callback(_as_answer(bound))
            if ends_round:
                bounds.append(bound)
            if is_settled(state) or _is_tailing_off(bounds, best):
                break
    state.cycle_rows = relaxation.tight_rows()


def _suits_cycles(state: State, program: Program) -> bool:
    """Rows and conflicts give the host a better model than cycles do."""
    couplings = len(program.couplings.values)
    if not program.is_qubo or not 0 < couplings <= min(SPARSE * program.size, MAX_EDGES):
        return False
    return not (state.penalties and rows_matter(state.penalties))


def _is_tailing_off(bounds: list[float], best: float) -> bool:
    if len(bounds) <= TAILING_ROUNDS:
        return False
    earlier = bounds[-1 - TAILING_ROUNDS]
    return bounds[-1] - earlier <= TAILING_SHARE * (best - earlier)
