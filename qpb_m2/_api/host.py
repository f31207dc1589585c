"""The public `Host`: a solver that the user wrote."""

import math
from collections.abc import Generator
from fractions import Fraction
from functools import partial
from typing import Protocol, runtime_checkable

from qpb_m2._api.model import Model, model_of
from qpb_m2._api.result import Result
from qpb_m2._core import Floats, HostError, ModelError
from qpb_m2._problem import Problem
from qpb_m2._solvers.hosts import NAMES, Answer, Attempt, Attempts, Stop, Task, named_host, rounding_at

_AUTO = named_host("auto")


@runtime_checkable
class Host(Protocol):
    """A solver for what is left of a model after presolve."""

    def solve(self, model: Model, *, time_limit: float | None) -> Result:
        """Returns a `Result` with the `status`, and the `assignment` and `bound` where they are known.

        Read the model with `to_qubo` or `to_milp`. The assignment is evaluated afresh, and "optimal" stands
        only if the bound, when one is given, meets that value.
        """


def _answers(host: Host, is_strict: bool, task: Task) -> Generator[Answer, None, None]:
    problem = task.problem.strict() if is_strict else task.problem
    result = host.solve(model_of(problem), time_limit=task.deadline.time_limit())
    if not isinstance(result, Result):
        raise HostError(f"the host returned {type(result).__name__}, not a qpb_m2.Result")
    if result.status == "infeasible":
        if not problem.program.constraints:
            raise HostError("the host calls a model without constraints infeasible")
        yield Answer(is_infeasible=True)
        return
    try:
        x = None if result.assignment is None else problem.encode(result.assignment)
    except ModelError as error:
        raise HostError(f"the host's answer does not fit the model: {error}") from None
    if result.status == "unbounded":
        yield Answer(x, stop=Stop.UNBOUNDED)
        return
    bound = _trusted_bound(problem, result, x)
    yield Answer(x, bound) if result.status == "optimal" else Answer(x, bound, Stop.OTHER, result.reason)


def _trusted_bound(problem: Problem, result: Result, x: Floats | None) -> Fraction | None:
    """This host's tolerances are unknown, but it cannot be more exact than float64."""
    program, bound = problem.program, None
    if result.bound is not None and math.isfinite(result.bound):
        bound = Fraction(problem.sign * result.bound) - Fraction(math.ulp(result.bound)) / 2
    if x is None or (bound is None and result.status != "optimal"):
        return bound
    energy, noise = program.precise_energy(x), Fraction(rounding_at(program, x))
    if bound is None or result.bound == problem.value(x):
        return energy - noise
    return bound if bound > energy + noise else min(bound, energy - noise)


def attempts_of(host: object) -> Attempts:
    """For the `host` argument of a public function."""
    if host is None:
        return Attempts()
    if host == "auto":
        return _AUTO
    if isinstance(host, str) and (host.lower() in NAMES or _is_pyomos(host)):
        return named_host(host)
    if isinstance(host, Attempts):
        return host
    if isinstance(host, Host) and not isinstance(host, type):
        # Only the rows of `to_milp` differ the second time.
        return Attempts(Attempt(partial(_answers, host, each), (Stop.BROKEN_ROW,)) for each in (False, True))
    raise ModelError(
        f"host must be {', '.join(map(repr, NAMES))}, the name of a Pyomo solver, None, "
        f"or an object with solve(model, *, time_limit); not {host!r}"
    )


def _is_pyomos(name: str) -> bool:
    from qpb_m2._solvers.drivers.pyomo import is_known

    return is_known(name)
