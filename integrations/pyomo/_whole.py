"""Models that go to the host whole, because this package adds nothing to them."""

from collections.abc import Callable
from typing import Any

from pyomo.contrib.solver.common.results import Results

from qpb_m2 import HostError, Result
from qpb_m2._internal import Condition, Deadline, Failure, Program, has_convex_objective, is_linearisable
from qpb_m2._solvers.drivers.pyomo import Loader, bound_of, has_solution, termination_of

from ._extract import Extracted
from ._host import Host
from ._names import Names

NONLINEAR_HOST = "SCIP takes such models: pass host='scip_direct', or leave the host out."


def is_for_the_host_alone(extracted: Extracted, host: Host) -> bool:
    """A continuous model, for its duals; or one whose products no linearised copy can hold."""
    program = extracted.problem.program
    if (
        host.config.host in (None, "cpsat")
        or not program.continuous.any()
        or extracted.domains.spin is not None
    ):
        return False
    if not (~program.continuous & (program.lower < program.upper)).any():
        return True
    return not (host.name in ("auto", "scip") or host.is_linear or is_linearisable(program))


def passed_on(
    block: Any, host: Host, deadline: Deadline, reason: str, program: Program | None = None
) -> tuple[Any, Callable[[], Result], str]:
    """The host's own results, with its duals; ours; and a summary. A quadratic model has a `program`."""
    if host.config.host is None:
        results = Results()
        results.solution_loader = Loader(block, None, [])
        unknown = Result("unknown", method="presolve", reason=reason, stage="flow")
        return results, lambda: unknown, f"{reason} There is no host."
    solver, options = host.config.host, host.options
    if host.name == "auto":
        suits_highs = (
            program is not None and program.constraints.is_linear.all() and has_convex_objective(program)
        )
        solver, options = ("highs", options) if suits_highs else ("scip", {})
    try:
        results = host.whole(block, solver, options, deadline)
    except HostError as error:
        advice = f". {NONLINEAR_HOST}" if host.is_linear else ""
        raise HostError(f"{reason} So the whole model is the host's, but {error}{advice}") from error
    values = results.solution_loader.get_vars() if has_solution(results) else None
    summary = f"{reason} The host ended with {results.termination_condition.name}."
    return results, lambda: _result(results, values, host.accepts_gap, reason), summary


def _result(results: Any, values: Any, accepts_gap: bool, reason: str) -> Result:
    try:
        condition = termination_of(results).condition
    except Failure as error:
        raise HostError(str(error)) from None
    if condition is Condition.INFEASIBLE:
        return Result("infeasible", reason=f"The host found the model infeasible. {reason}", stage="host")
    if condition is Condition.UNBOUNDED:
        return Result("unbounded", reason=f"The host found the model unbounded. {reason}", stage="host")
    if values is None:
        return Result("unknown", bound=bound_of(results), reason=reason, stage="host")
    return Result(
        "optimal" if condition is Condition.DONE and not accepts_gap else "feasible",
        dict(zip(Names(list(values)), values.values(), strict=True)),
        results.incumbent_objective,
        bound_of(results),
        reason=reason,
        stage="host",
    )
