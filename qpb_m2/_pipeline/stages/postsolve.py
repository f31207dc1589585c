"""Carries a bound on what presolve left over to the whole model."""

import math

from qpb_m2._core import Floats
from qpb_m2._pipeline.state import State
from qpb_m2._pipeline.status import is_rounding
from qpb_m2._reformulate.presolve import Chain
from qpb_m2._solvers.hosts import Answer


def postsolve_bound(state: State, chain: Chain, answer: Answer, x: Floats | None = None) -> bool:
    """False if a known point refutes the bound. `x` is the answer's own point, restored and feasible.

    The gap is worked out on the remainder, whose offset presolve may have rounded.
    """
    if (bound := answer.bound) is None:
        return True
    if state.incumbent is None:
        state.raise_bound(math.nextafter(float(bound) - chain.gap - answer.rounding, -math.inf))
        return True
    known = state.incumbent[chain.columns]
    if chain.steps:  # a start, say, may be worse than what its part of the remainder stands for
        state.add_postsolved(chain, known)
    gap = chain.program.precise_energy(known) - bound
    if x is not None:
        gap = min(gap, chain.program.precise_energy(x[chain.columns]) - bound)
    if gap < 0 and not is_rounding(state, max(float(-gap) - answer.rounding, 0.0)):
        return False
    state.add_solution(state.incumbent, max(float(gap), 0.0), chain.gap + answer.rounding, state.energy)
    return True
