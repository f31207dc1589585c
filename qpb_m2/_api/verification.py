"""The public `verify`."""

import math
from contextlib import suppress
from dataclasses import replace

from qpb_m2._api.model import Model, problem_of
from qpb_m2._api.result import Result
from qpb_m2._core import NEVER
from qpb_m2._core.program import ALLOWANCE, ROUNDOFF
from qpb_m2._network.certificate import Certificate, check_infeasibility, check_optimum
from qpb_m2._network.flow import prove
from qpb_m2._pipeline import Progress
from qpb_m2._problem import Problem

SAME_SUM = 1e-6
"""What a certificate leaves open is summed in plain floats, so two machines agree on it only so far."""

CHECKER_ROUNDOFF = 2.0**-90
"""The checker works to about 104 bits, and loses some in its sums."""


def verify(model: Model, result: Result) -> bool:
    """Whether the result's certificate proves its status, value and bound for this model.

    The check is exact on integer data. A result without a certificate, such as a host's, gives False.
    """
    problem = problem_of(model)
    if not isinstance(result.certificate, Certificate):
        return False
    with suppress(ValueError, TypeError, IndexError):
        if _proves(problem, result, Certificate.from_lists(vars(result.certificate))):
            return True
    with suppress(ValueError, TypeError):
        return bool(problem.extension and result.certificate.layout == 1) and _holds_afresh(problem, result)
    return False


def _proves(problem: Problem, result: Result, certificate: Certificate) -> bool:
    program = problem.program
    if result.status == "infeasible":
        return result.assignment is None and check_infeasibility(program, certificate)
    if result.status != "optimal" or result.assignment is None or result.bound is None:
        return False
    x = problem.encode(result.assignment)
    if len(result.assignment) != len(problem.labels) or not program.is_feasible(x):
        return False
    verdict = check_optimum(program, x, certificate)
    value, negligible = problem.value(x, verdict.energy), CHECKER_ROUNDOFF * program.couplings.extent.total
    return (
        verdict.is_optimal
        and Progress(problem, x, verdict.energy, 0.0, verdict.gap + verdict.lost).is_settled
        and math.isclose(verdict.unexplained, certificate.unexplained, rel_tol=SAME_SUM, abs_tol=negligible)
        and result.value == value
        and problem.sign * result.bound <= problem.sign * value - verdict.gap * (1 - SAME_SUM)
    )


def _holds_afresh(problem: Problem, result: Result) -> bool:
    """For a certificate of other soft columns: the same claim, but for rounding, under a new certificate."""
    certificate = prove(problem.program, NEVER).certificate
    if certificate is None or result.assignment is None or result.value is None or result.bound is None:
        return certificate is not None and _proves(problem, result, certificate)
    x = problem.encode(result.assignment)
    value, rounding = problem.value(x), ALLOWANCE * ROUNDOFF * problem.program.mass().sum()
    if abs(result.value - value) > rounding or problem.sign * (result.bound - value) > rounding:
        return False
    return _proves(problem, replace(result, value=value, bound=-problem.sign * math.inf), certificate)
