"""The main road: flow if the model is a network, and otherwise presolve and a host."""

from dataclasses import replace

import numpy as np

from qpb_m2._base import TIME_LIMIT, Deadline
from qpb_m2._flow import prove
from qpb_m2._host import Host, host_from, judge
from qpb_m2._labels import Problem
from qpb_m2._model import Model, Outcome, Result, model_of, problem_of
from qpb_m2._presolve import Chain, quick_bound, quick_point, reduce, unreduced
from qpb_m2._program import Program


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
    problem = problem_of(model)
    return find_outcome(problem, host_from(host), Deadline(time_limit), presolve).labelled(problem)


def find_outcome(problem: Problem, host: Host | None, deadline: Deadline, presolve: bool = True) -> Outcome:
    outcome, chain = solve_alone(problem, deadline, presolve)
    return outcome if chain is None else defer(problem, chain, outcome, host, deadline)


def defer(problem: Problem, chain: Chain, known: Outcome, host: Host | None, deadline: Deadline) -> Outcome:
    """Gives the host what the chain leaves of the model."""
    if host is not None:
        remainder = problem.reduced(chain.program, chain.columns)
        answer = judge(remainder, host.solve(model_of(remainder), time_limit=deadline.time_limit()))
        known = merge(problem.program, chain, known, answer)
    is_open = known.status in ("feasible", "unknown") and (host is not None or deadline.remaining() == 0)
    if is_open and (x := quick_point(chain.program)) is not None:
        known = merge(problem.program, chain, known, Outcome("feasible", known.method, x))
    return known


def solve_alone(problem: Problem, deadline: Deadline, presolve: bool = True) -> tuple[Outcome, Chain | None]:
    """What this package finds by itself, and the reductions to what is left, if anything is."""
    program = problem.program
    try:
        outcome = prove(program, deadline)
    except TimeoutError:
        outcome = Outcome("unknown", "presolve", reason="The flow was cut short.")
    if outcome.status == "infeasible" and not outcome.conflict:
        label = problem.domains.labels[int((program.lower > program.upper).argmax())]
        outcome = replace(outcome, reason=f"The bounds of variable {label!r} leave it no value.")
    if outcome.method == "flow":
        return outcome, None
    chain = reduce(program, deadline) if presolve else unreduced(program)
    if chain.program.size:
        bound = min(outcome.energy, max(outcome.bound, quick_bound(chain.program) - chain.gap))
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
