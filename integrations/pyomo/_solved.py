"""Takes a Pyomo model along the pipeline, and its outcome back as Pyomo's results."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.util import get_objective

from qpb_m2 import HostError, Model, Result
from qpb_m2._internal import (
    Deadline,
    Outcome,
    State,
    best_outcomes,
    is_linearisable,
    model_of,
    plan_of,
)
from qpb_m2._solvers.drivers.pyomo import Loader, PyomoHost, timed

from ._attempts import attempts
from ._conditions import bound_of, condition_of, has_solution, report_of
from ._extract import Extracted, extract
from ._names import Names
from ._terms import NotQuadratic

NONLINEAR_HOST = "SCIP takes such models: run `pip install pyscipopt`, and pass host='scip_direct'."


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
        if refusal.is_nonlinear and host.config.host is not None and host.family.is_linear:
            raise HostError(f"{refusal} The host {host.name!r} cannot take that. {NONLINEAR_HOST}") from None
        return _passed_on(block, host, deadline, str(refusal))
    problem, config = extracted.problem, host.config
    host.log.line(f"Read {problem.summary()}.")
    if _is_for_the_host_alone(extracted, host):
        with timed(timer, "host"):
            solved = _passed_on(block, host, deadline, "The model has continuous variables.")
        return replace(solved, model=model_of(problem))

    with ExitStack() as timing:
        running = None

        def time_the_stages(state: State) -> None:
            nonlocal running
            if state.stage != running:
                running = state.stage
                timing.close()
                timing.enter_context(timed(timer, str(running)))
                if running == "host":
                    work = state.work
                    host.log.line(f"{work.reason} Presolve leaves {work.chain.program.size:,} variables.")

        plan = plan_of(
            attempts(host, extracted),
            deadline.time_limit(),
            threads=config.threads or None,
            presolve=config.presolve,
            start=extracted.current_point() if config.warmstart else None,
            callback=time_the_stages,
        )
        outcomes = best_outcomes(problem, plan, config.num_solutions)
    return _translated(extracted, outcomes)


def _is_for_the_host_alone(extracted: Extracted, host: PyomoHost) -> bool:
    """A continuous model, for its duals; or one whose products no linearised copy can hold."""
    program = extracted.problem.program
    if host.config.host is None or not program.continuous.any() or extracted.domains.spin is not None:
        return False
    has_integers = (~program.continuous & (program.lower < program.upper)).any()
    return not has_integers or not (host.family.is_linear or is_linearisable(program))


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


def _passed_on(block: Any, host: PyomoHost, deadline: Deadline, reason: str) -> Solved:
    """For a model that this package adds nothing to. The host's own results stand, with its duals."""
    if host.config.host is None:
        results = Results()
        results.solution_loader = Loader(block, None, [])
        unknown = Result("unknown", method="presolve", reason=reason, stage="flow")
        return Solved(results, lambda: unknown, f"{reason} There is no host.")
    advice = f". {NONLINEAR_HOST}" if host.family.is_linear else ""
    try:
        results = host.run(block, deadline)
    except HostError as error:
        raise HostError(f"{reason} So the whole model is the host's, but {error}{advice}") from error
    values = results.solution_loader.get_vars() if has_solution(results) else None

    def result() -> Result:
        report = report_of(results, host.accepts_gap)
        if report.is_infeasible:
            return Result("infeasible", reason=reason, stage="host")
        if values is None:
            return Result("unknown", bound=bound_of(results), reason=reason, stage="host")
        assignment = dict(zip(Names(list(values)), values.values(), strict=True))
        return Result(
            "feasible" if report.stop else "optimal",
            assignment,
            results.incumbent_objective,
            bound_of(results),
            reason=reason,
            stage="host",
        )

    ending = results.termination_condition.name
    return Solved(results, result, f"{reason} The host {host.name!r} ended with {ending}.")
