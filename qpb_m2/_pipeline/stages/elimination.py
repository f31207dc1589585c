"""The stage that solves the thin or small parts of what presolve left, exactly."""

from contextlib import suppress

import numpy as np

from qpb_m2._core.program import is_within_rounding
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.state import State
from qpb_m2._reformulate.presolve import Fixed, Reduction, part_of
from qpb_m2._solvers.elimination import eliminate_parts


def by_elimination(state: State, plan: Plan) -> None:
    if not plan.presolve or plan.is_brief or state.stop:
        return
    chain, program, parts = state.chain, state.chain.program, None
    with suppress(TimeoutError, MemoryError):
        parts = eliminate_parts(program, plan.deadline)
    if parts is None:
        return
    if parts.x is None:
        state.is_infeasible = True
        state.reason = f"{state.reason or ''} Elimination shows that no point is feasible.".lstrip()
    elif parts.solved.all():
        if (x := state.add_postsolved(chain, parts.x)) is not None:
            state.add_solution(x, parts.gap, chain.gap)
    else:
        part = part_of(program, parts.solved, 0.0)
        if parts.gap == 0 or is_within_rounding(parts.gap, part, parts.x, part.continuous):
            rest = part_of(program, ~parts.solved, program.offset + part.energy(parts.x))
            fixed = Fixed(np.flatnonzero(parts.solved), parts.x)
            state.chain = chain.then(
                "tables", Reduction(rest, np.flatnonzero(~parts.solved), fixed, parts.gap)
            )
