"""Which forms of a task a solver gets, and in what order."""

from collections.abc import Callable, Generator
from contextlib import suppress
from functools import partial

import numpy as np

from qpb_m2._core import HostError
from qpb_m2._core.program import with_implied_bounds
from qpb_m2._reformulate.milp import is_linearisable, with_squared_amounts
from qpb_m2._reformulate.penalties import Penalties
from qpb_m2._solvers.hosts.integers import integer_answers
from qpb_m2._solvers.hosts.linear import linear_answers
from qpb_m2._solvers.hosts.quadratic import quadratic_answers
from qpb_m2._solvers.hosts.solver import Solver
from qpb_m2._solvers.hosts.task import ENDLESS, Answer, Attempt, Attempts, Stop, Task


def attempts_with(choose: Callable[[Task], Solver], is_parallel: bool = False) -> Attempts:
    """The second is with stricter tolerances."""
    first, second = (partial(_answers, choose, is_strict) for is_strict in (False, True))
    attempt = Attempt(
        first, (Stop.TOLERANCES, Stop.BROKEN_ROW, *ENDLESS), takes_rows=True, is_parallel=is_parallel
    )
    return Attempts([attempt, attempt._replace(answers=second)])


def _answers(choose: Callable[[Task], Solver], is_strict: bool, task: Task) -> Generator[Answer, None, None]:
    """A quadratic solver gets the linear model and the quadratic one, if the likelier has left a gap."""
    solver, program = choose(task), task.problem.program
    if is_strict:
        task = task._replace(problem=task.problem.strict())
    if solver.driver == "cpsat":
        yield from integer_answers(solver, task)
        return
    if solver.family.is_linear:
        yield from linear_answers(solver, task)
    elif not is_linearisable(program):
        yield from quadratic_answers(solver, task)
    else:
        task = task._replace(penalties=task.penalties or Penalties(program, task.deadline))
        is_truly_quadratic = _is_truly_quadratic(task)
        if is_truly_quadratic and not is_strict:
            with suppress(HostError):  # a failure that is not due to the products will come again
                yield from quadratic_answers(solver, task)
        yield from linear_answers(solver, task)
        if is_strict and not (is_truly_quadratic or program.has_linear_objective):
            yield from quadratic_answers(solver, task)


def _is_truly_quadratic(task: Task) -> bool:
    """Or its products are nearly all those of rows, which a linear model states better."""
    assert task.penalties
    program = task.problem.program
    return has_wide_products(task) or len(task.penalties.found.rest.values) > program.size


def has_wide_products(task: Task) -> bool:
    """Whether two columns are multiplied of which neither is 0/1. A convex square of an integer has steps."""
    program = with_implied_bounds(with_squared_amounts(task.problem))
    is_wide, products = program.continuous | (program.upper - program.lower > 1), program.constraints.products
    if not is_wide.any():
        return False
    squared = np.flatnonzero((program.diagonal < 0) | (program.continuous & (program.diagonal > 0)))
    first = np.r_[program.couplings.rows(), products.first, squared]
    second = np.r_[program.couplings.columns, products.second, squared]
    return bool((is_wide[first] & is_wide[second]).any())
