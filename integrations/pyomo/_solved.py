"""Takes a Pyomo model along the pipeline, and its outcome back as Pyomo's results."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import get_objective

from qpb_m2 import HostError, Model, Result
from qpb_m2._internal import (
    Deadline,
    Outcome,
    State,
    Watch,
    best_outcomes,
    model_of,
    plan_of,
)
from qpb_m2._solvers.drivers.pyomo import Loader, timed

from ._conditions import condition_of
from ._extract import Extracted, extract
from ._host import Host
from ._terms import NotQuadratic
from ._whole import NONLINEAR_HOST, is_for_the_host_alone, passed_on


@dataclass(frozen=True)
class Solved:
    results: Any  # Pyomo's
    result: Callable[[], Result]  # ours, which needs every variable's name
    summary: str
    model: Model | None = None


def solve(block: Any, host: Host, deadline: Deadline, timer: Any) -> Solved:
    try:
        with timed(timer, "read model"):
            extracted = extract(block)
    except NotQuadratic as refusal:
        if host.name == "cpsat" or (refusal.is_nonlinear and host.is_linear):
            named = f" {host.name!r}" if host.name else ""
            raise HostError(f"{refusal} The host{named} cannot take that. {NONLINEAR_HOST}") from None
        return Solved(*passed_on(block, host, deadline, str(refusal)))
    problem, config = extracted.problem, host.config
    host.log.line(f"Read {problem.summary()}.")
    if is_for_the_host_alone(extracted, host):
        with timed(timer, "host"):
            reason = "The model has continuous variables."
            solved = Solved(*passed_on(block, host, deadline, reason, problem.program), model_of(problem))
        if solved.results.termination_condition != TerminationCondition.infeasibleOrUnbounded:
            return solved  # or the pipeline can tell which

    def time_the_stage(state: State) -> None:
        timing.close()
        timing.enter_context(timed(timer, str(state.stage)))
        if state.stage == "host":
            host.log.line(f"{state.work.reason} Presolve leaves {state.work.chain.program.size:,} variables.")

    plan = plan_of(
        host.attempts(extracted),
        deadline.time_limit(),
        seed=config.seed,
        threads=config.threads or None,
        rel_gap=config.rel_gap,
        abs_gap=config.abs_gap,
        executor=config.executor,
        presolve=config.presolve,
        start=extracted.current_point() if config.warmstart else None,
    )
    progress = False if config.tee and config.progress is None else config.progress
    with ExitStack() as timing, Watch(config.log, config.callback, progress, time_the_stage) as watch:
        outcomes = best_outcomes(problem, watch.of(plan), config.num_solutions)
    return _translated(extracted, outcomes)


def _translated(extracted: Extracted, outcomes: list[Outcome]) -> Solved:
    results, outcome, found = Results(), outcomes[0], ""
    if get_objective(extracted.block) is not None:
        results.incumbent_objective, results.objective_bound = outcome.value, outcome.bound
    if outcome.x is not None:
        found = f"; value {outcome.value}, bound {outcome.bound}"
        is_optimal = outcome.status == "optimal"
        results.solution_status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    solutions = [(extracted.domains.values(each.x) + 0.0).tolist() for each in outcomes if each.x is not None]
    results.solution_loader = Loader(extracted.block, extracted.variables, solutions)
    results.extra_info.solution_values = [each.value for each in outcomes[: len(solutions)]]
    results.extra_info.solution_statuses = [each.status for each in outcomes[: len(solutions)]]
    results.termination_condition = condition_of(outcome)
    summary = f"{outcome.status.capitalize()} by {outcome.method}{found}. {outcome.reason or ''}"
    return Solved(results, outcome.result, summary.strip(), model_of(outcome.problem))
