"""Puts a task to CP-SAT, which takes only bounded integers and whole coefficients."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, HostError
from qpb_m2._core.program import Constraints, Program, Rows, boxed, is_open, with_implied_bounds
from qpb_m2._problem import Problem
from qpb_m2._reformulate.milp import is_linearisable
from qpb_m2._solvers.hosts.linear import linear_answers
from qpb_m2._solvers.hosts.solver import Solver
from qpb_m2._solvers.hosts.task import Answer, Stop, Task

LINEAR_REACH, QUADRATIC_REACH = 2.0**30, 2.0**15
"""How far a column without a bound may go, so that sums of its terms still fit 64 bits."""

PLACES = 6
"""A number with more decimals is the likely reason why a model has no unit."""


def integer_answers(solver: Solver, task: Task) -> Generator[Answer, None, None]:
    problem = task.problem
    if term := _fractional_term(problem):
        raise HostError(f"the host 'cpsat' takes only models that scale to integers, and {term}")
    program = with_implied_bounds(problem.program)
    if not is_open(program):
        yield from linear_answers(solver, task)
        return
    box = boxed(program, LINEAR_REACH if is_linearisable(program) else QUADRATIC_REACH)
    name = problem.name_of(int(np.isinf(program.upper - program.lower).argmax()))
    inside = replace(problem, program=box, origin=problem)
    for answer in linear_answers(solver, task._replace(problem=inside, penalties=None)):
        if answer.x is not None and _holds_all_better(box, program, answer.x):
            yield answer
        elif answer.is_interim or answer.stop not in (None, Stop.GAP_ACCEPTED):
            yield replace(answer, bound=None, is_infeasible=False)
        else:
            yield Answer(answer.x, stop=Stop.OTHER, detail=f"CP-SAT needs bounds on {name} for a proof")


def _holds_all_better(box: Program, program: Program, x: Floats) -> bool:
    """Whether the constraints and a linear objective keep every point that is as good as x in the box."""
    if not (program.has_linear_objective and program.is_feasible(x)):
        return False
    row = Rows.of(sp.csr_array(program.linear[None]))
    as_good = Constraints(row, np.array([-np.inf]), np.array([program.linear @ x]), [None])
    better = with_implied_bounds(
        replace(program, constraints=program.constraints.extended(as_good, program.size))
    )
    return bool((better.lower >= box.lower).all() and (better.upper <= box.upper).all())


def _fractional_term(problem: Problem) -> str | None:
    """Finishes a sentence for the user."""
    program, constraints = problem.program, problem.program.constraints
    if problem.declared_continuous.any():
        return f"the variable {problem.name_of(int(problem.declared_continuous.argmax()))} is continuous"
    terms = constraints.terms
    for row in np.flatnonzero(
        ~constraints.on_lattice(program.continuous) & (terms.rows.lengths() > 0)
    ).tolist():
        entries = np.arange(*terms.rows.starts[row : row + 2])
        entry = entries[_least_whole(terms.rows.values[entries])]
        columns = [terms.rows.columns[entry], -1 if terms.second is None else terms.second[entry]]
        term = _term(problem, terms.rows.values[entry], *columns)
        return f"constraint {constraints.labels[row]!r} has the term {term}"
    if problem.spacing.step:
        return None
    own, couplings, squares = np.arange(program.size), program.couplings, program.squares.rows
    inner = np.sqrt(np.abs(program.squares.weight))[squares.owners()] * squares.values
    values = np.r_[program.linear, program.diagonal, couplings.values, inner**2]
    first = np.r_[own, own, couplings.rows(), squares.columns]
    second = np.r_[np.full(program.size, -1), own, couplings.columns, squares.columns]
    entry = _least_whole(values)
    term = _term(problem, problem.sign * values[entry], first[entry], second[entry])
    return f"the objective has the term {term}"


def _least_whole(values: Floats) -> int:
    """The first that is no short decimal, or else the smallest."""
    is_real = ~np.isclose(values, np.round(values, PLACES), rtol=1e-14, atol=0)
    return int(is_real.argmax() if is_real.any() else np.where(values != 0, np.abs(values), np.inf).argmin())


def _term(problem: Problem, value: float, *columns: int) -> str:
    return " * ".join(
        [repr(float(value)), *(problem.name_of(int(column)) for column in columns if column >= 0)]
    )
