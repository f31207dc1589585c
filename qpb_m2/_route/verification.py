"""The public `verify`."""

import math

from qpb_m2._certificate import Certificate, check_infeasibility, check_optimum
from qpb_m2._model import Model, Result, problem_of


def verify(model: Model, result: Result) -> bool:
    """Whether the result's certificate proves its status, value and bound for this model.

    The check is exact on integer data. A result without a certificate, such as a host's, gives False.
    """
    problem = problem_of(model)
    program = problem.program
    if not isinstance(result.certificate, Certificate):
        return False
    try:
        certificate = Certificate.from_lists(vars(result.certificate))
        if result.status == "infeasible":
            return result.assignment is None and check_infeasibility(program, certificate)
        if (
            result.status != "optimal"
            or result.assignment is None
            or result.value is None
            or result.bound is None
        ):
            return False
        x = problem.encode(result.assignment)
        if len(result.assignment) != len(problem.domains.labels) or not program.is_feasible(x):
            return False
        verdict = check_optimum(program, x, certificate)
        value = problem.value(x, verdict.energy)
        negligible = 2.0**-90 * program.couplings.extent.total  # the checker's own rounding
        return (
            verdict.is_optimal
            and math.isclose(verdict.unexplained, certificate.unexplained, rel_tol=1e-6, abs_tol=negligible)
            and result.value == value
            and problem.sign * result.bound <= problem.sign * value - verdict.gap * (1 - 1e-6)
        )
    except (ValueError, TypeError, IndexError):
        return False
