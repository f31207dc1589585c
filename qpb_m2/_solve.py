"""The main road: flow if the model is a network, and otherwise presolve and a host."""

from dataclasses import replace

import numpy as np

from qpb_m2._deadline import TIME_LIMIT, Deadline
from qpb_m2._flow.prove import prove
from qpb_m2._host.judge import judge
from qpb_m2._host.protocol import Host, host_from
from qpb_m2._model.model import Model, require_model
from qpb_m2._model.one_hot import OneHots
from qpb_m2._model.program import Program
from qpb_m2._presolve import kernel
from qpb_m2._presolve.chain import Chain, reduce, unreduced
from qpb_m2._result import Outcome, Result


def solve(
    model: Model, *, host: Host | str | None = "highs", time_limit: float | None = None, presolve: bool = True
) -> Result:
    """Optimises a model: by flow, with a certificate, where that is possible.

    Args:
        host: takes what is left of any other model. "highs", a `Host`, or None to stop there, with the status
            "unknown".
        time_limit: in seconds, for the whole solve. The best assignment and bound so far are returned.
        presolve: whether to reduce a model that the flow cannot take.

    >>> result = solve(Model.from_qubo({("a", "a"): -1, ("b", "b"): -2, ("a", "b"): 3}))
    >>> result.status, result.method, result.value, result.assignment
    ('optimal', 'flow', -2.0, {'a': 0, 'b': 1})
    """
    return find_outcome(require_model(model), host_from(host), Deadline(time_limit), presolve).labelled(model)


def find_outcome(model: Model, host: Host | None, deadline: Deadline, presolve: bool = True) -> Outcome:
    outcome, chain = solve_alone(model._program, deadline, presolve)
    return outcome if chain is None else defer(model, chain, outcome, host, deadline)


def defer(model: Model, chain: Chain, known: Outcome, host: Host | None, deadline: Deadline) -> Outcome:
    """Gives the host what the chain leaves of the model."""
    if host is not None:
        remainder = model._reduced(chain.program, chain.columns)
        answer = judge(remainder, host.solve(remainder, time_limit=deadline.time_limit()))
        known = merge(model._program, chain, known, answer)
    if known.status in ("feasible", "unknown") and (host is not None or deadline.remaining() == 0):
        known = merge(model._program, chain, known, _quick_answer(chain.program, known))
    return known


def solve_alone(program: Program, deadline: Deadline, presolve: bool = True) -> tuple[Outcome, Chain | None]:
    """What this package finds by itself, and the reductions to what is left, if anything is."""
    try:
        outcome = prove(program, deadline)
    except TimeoutError:
        outcome = Outcome("unknown", "presolve", reason="The flow was cut short.")
    if outcome.method == "flow":
        return outcome, None
    chain = reduce(program, deadline) if presolve else unreduced(program)
    if chain.program.size:
        bound = min(outcome.energy, max(outcome.bound, chain.program.lower_bound() - chain.gap))
        return replace(outcome, bound=bound, stopped=None if deadline.remaining() else TIME_LIMIT), chain
    x = chain.restore(np.empty((1, 0)))[0]
    energy = program.energy(x)
    return Outcome("optimal", "presolve", x, energy, energy - chain.gap, outcome.reason), None


def merge(program: Program, chain: Chain, known: Outcome, answer: Outcome) -> Outcome:
    """Combines what is known of a program with an answer for its remainder."""
    if answer.status == "infeasible":
        return replace(answer, reason=f"{known.reason or ''} The host found the model infeasible.".lstrip())
    x, energy, bound = known.x, known.energy, answer.bound - chain.gap
    if answer.x is not None:
        restored = chain.restore(answer.x[None])[0]
        restored_energy = program.energy(restored)
        if answer.status == "optimal":
            bound = restored_energy - (answer.energy - answer.bound) - chain.gap
        if x is None or restored_energy < energy:
            x, energy = restored, restored_energy
    status = answer.status if answer.status == "optimal" else "unknown" if x is None else "feasible"
    stopped = None if status == "optimal" else answer.stopped or known.stopped
    return Outcome(
        status, answer.method, x, energy, min(energy, max(known.bound, bound)), known.reason, stopped=stopped
    )


def _quick_answer(program: Program, known: Outcome) -> Outcome:
    """A point found in no time, so that running out of it still gives an assignment."""
    if program.is_qubo:
        x = kernel.descend(program).astype(float)
    else:
        x = np.clip(0.0, program.lower, program.upper)
        groups = OneHots.find(program)
        x[groups.anchor[groups.grouped]] = 1
    if not program.is_feasible(x):
        return Outcome("unknown", known.method)
    return Outcome("feasible", known.method, x, program.energy(x))
