"""Which way a Pyomo model goes: the flow, a linearised copy, or whole to the host."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import get_objective

from qpb_m2 import HostError, Model, Result
from qpb_m2._internal import (
    GAP_LEFT,
    TIME_LIMIT,
    Chain,
    Deadline,
    Floats,
    Numbers,
    Outcome,
    Problem,
    defer,
    judge,
    merge,
    model_of,
    solve_alone,
    unreduced,
)

from ._extract import Extracted, extract
from ._hosts import PyomoHost
from ._linear import LinearHost, has_solution, result_of
from ._loader import Loader
from ._log import timed
from ._names import Names
from ._terms import NotQuadratic

_ENDINGS = {
    TIME_LIMIT: TerminationCondition.maxTimeLimit,
    "infeasible or unbounded": TerminationCondition.infeasibleOrUnbounded,
    "infeasibleOrUnbounded": TerminationCondition.infeasibleOrUnbounded,
    "unbounded": TerminationCondition.unbounded,
    "iterationLimit": TerminationCondition.iterationLimit,
    "limit reached": TerminationCondition.iterationLimit,
}
"""Pyomo's condition for each way that a host's reason can end."""


@dataclass(frozen=True)
class Solved:
    results: Any  # Pyomo's
    result: Callable[[], Result]  # ours, which needs every variable's name
    summary: str
    model: Model | None = None


def solve(block: Any, host: PyomoHost, deadline: Deadline, timer: Any) -> Solved:
    try:
        with timed(timer, "read model"):
            extracted = extract(block)
    except NotQuadratic as refusal:
        return _whole(block, host, deadline, str(refusal))
    problem, program = extracted.problem, extracted.problem.program
    host.log.line(f"Read {problem.summary()}.")
    with timed(timer, "flow and presolve"):
        outcome, chain = solve_alone(problem, deadline, host.config.presolve and not program.continuous.any())
    if chain is not None:
        host.log.line(f"{outcome.explanation} Presolve leaves {chain.program.size:,} variables.")
        with timed(timer, "host"):
            if host.config.host is None:
                outcome = defer(problem, chain, outcome, None, deadline)
            elif program.continuous.any() and not _needs_copy(problem, host):
                return replace(_whole(block, host, deadline, outcome.reason), model=model_of(problem))
            else:
                outcome = _through_host(block, extracted, chain, outcome, host, deadline)
    return _solved(block, extracted, outcome, host)


def _needs_copy(problem: Problem, host: PyomoHost) -> bool:
    program = problem.program
    is_linear = program.has_linear_objective and program.constraints.is_linear.all()
    return _has_spins(problem) or (host.is_linear and not is_linear and not program.continuous.all())


def _has_spins(problem: Problem) -> bool:
    """No host knows the domain {-1, 1}."""
    return isinstance(problem.domains, Numbers) and problem.domains.spin is not None


def _through_host(
    block: Any, extracted: Extracted, chain: Chain, known: Outcome, host: PyomoHost, deadline: Deadline
) -> Outcome:
    problem, program = extracted.problem, extracted.problem.program
    start = {}
    if host.config.warmstart:
        x = _columns(
            extracted,
            [np.nan if variable.value is None else variable.value for variable in extracted.variables],
        )
        start = {
            label: value
            for label, value in zip(problem.labels, x.tolist(), strict=True)
            if not np.isnan(value)
        }
        if program.is_feasible(x):
            known = merge(
                program, unreduced(program), known, Outcome("feasible", "host", x, program.energy(x))
            )
    if not host.is_linear and not _has_spins(problem):
        answer = _as_given(block, extracted, host, deadline)
        judged = judge(problem, answer, is_scaled=False)
        outcome = merge(program, unreduced(program), known, judged)
        if answer.status != "optimal" or judged.status == "optimal" or host.accepts_gap:
            return outcome if answer.status != "unknown" else defer(problem, chain, outcome, None, deadline)
        host.log.line(
            "The host's tolerances are too coarse for the model's own units, so it gets a scaled copy."
        )
        known = replace(outcome, stopped=None)
    return defer(problem, chain, known, LinearHost(host, start), deadline)


def _columns(extracted: Extracted, values: list[float]) -> Floats:
    x, spin = np.array(values, float), getattr(extracted.problem.domains, "spin", None)
    return x if spin is None else np.where(spin, (x + 1) / 2, x)


def _as_given(block: Any, extracted: Extracted, host: PyomoHost, deadline: Deadline) -> Result:
    results, program = host.run(block, deadline), extracted.problem.program
    bound = results.objective_bound if get_objective(block) is not None else None
    if not has_solution(results):
        return result_of(results, None, bound)
    values = results.solution_loader.get_vars()
    x = np.rint([values.get(variable) or 0.0 for variable in extracted.variables]).clip(
        program.lower, program.upper
    )
    return result_of(results, extracted.problem.decode(x), bound)


def _whole(block: Any, host: PyomoHost, deadline: Deadline, reason: str | None) -> Solved:
    """The host's own results stand, with its duals and its tolerances."""
    if host.config.host is None:
        results = Results()
        results.solution_loader = Loader(block, None, None)
        return Solved(
            results,
            lambda: Result("unknown", method="presolve", reason=reason),
            f"{reason} There is no host.",
        )
    try:
        results = host.run(block, deadline)
    except HostError as error:
        raise HostError(f"{reason} So the whole model is the host's, but {error}") from error
    values = results.solution_loader.get_vars() if has_solution(results) else None

    def result() -> Result:
        assignment = None if values is None else dict(zip(Names(list(values)), values.values(), strict=True))
        answer = result_of(results, assignment, results.objective_bound, results.incumbent_objective)
        return replace(answer, reason=reason)

    return Solved(
        results, result, f"{reason} The host {host.name!r} ended with {results.termination_condition.name}."
    )


def _solved(block: Any, extracted: Extracted, outcome: Outcome, host: PyomoHost) -> Solved:
    problem, results = extracted.problem, Results()
    assert isinstance(problem.domains, Numbers)
    value, bound = outcome.value_and_bound(problem)
    if get_objective(block) is not None:
        results.incumbent_objective, results.objective_bound = value, bound
    values = None if outcome.x is None else (problem.domains.values(outcome.x) + 0.0).tolist()
    results.solution_loader = Loader(block, extracted.variables, values)
    if values is not None:
        results.solution_status = (
            SolutionStatus.optimal if outcome.status == "optimal" else SolutionStatus.feasible
        )
    results.termination_condition = _condition(outcome, host)
    found = f"; value {value}, bound {bound}" if value is not None else ""
    summary = f"{outcome.status.capitalize()} by {outcome.method}{found}. {outcome.explanation or ''}"
    return Solved(results, lambda: outcome.labelled(problem), summary.strip(), model_of(problem))


def _condition(outcome: Outcome, host: PyomoHost) -> Any:
    if outcome.status == "infeasible":
        return TerminationCondition.provenInfeasible
    if outcome.status == "optimal" or (host.accepts_gap and outcome.stopped == GAP_LEFT):
        return TerminationCondition.convergenceCriteriaSatisfied
    endings = (
        condition for ending, condition in _ENDINGS.items() if (outcome.stopped or "").endswith(ending)
    )
    return next(endings, TerminationCondition.unknown)
