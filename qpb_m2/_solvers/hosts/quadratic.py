"""Puts a task to a solver as a quadratic model.

Such a solver's bound is good to about nine digits, and the rule for "optimal" asks for fifteen. So on integer
columns it is asked again, without its best point: if every other point is clearly worse, that one is optimal.
"""

import math
from collections.abc import Generator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from qpb_m2._core import Floats, Mask
from qpb_m2._core.program import Program, misplaced
from qpb_m2._problem import Problem
from qpb_m2._reformulate.milp import Centred, plain_program, require_room
from qpb_m2._solvers.drivers import Form
from qpb_m2._solvers.hosts.solver import Solver
from qpb_m2._solvers.hosts.task import Answer, Report, Task
from qpb_m2._solvers.hosts.trust import RELATIVE, hidden_in_products, terms_at, without_claims

SIZE = 2.0**14
"""Of the objective's terms at a good point. Absolute tolerances then hide little, and can still be met."""

LEAST_COEFFICIENT, MAX_COEFFICIENT = 2.0**-16, 2.0**20
"""Of the objective, where it can be had: above a hundred tolerances, and with a rounding far below one."""

HUGE = 1e15
"""Beyond this a solver's arithmetic gives way. On an unbounded model SCIP's bound stays near its infinity."""

MAX_STEPS = 2.0**26
"""Terms of up to so many steps stay whole, since nine digits can tell one step from the next."""

HARMLESS = 2.0**-24
"""The share of the terms that a solver may leave open. It could branch for ever on the last digits."""

LIKELY_REACH = 2.0**10
"""Without a point to go by, a column is taken to go no further than this."""

NEARBY = 2
"""Points that nearly tie with the best are taken to be this far from it on each wide integer."""

CURVATURE = 1e-6
"""The share of wide integers' products by which Gurobi's bound has been seen to be too high."""

MAX_EXCLUDED = 3
"""Points that tie. That covers a symmetry such as x and -x; many ties need a linear model."""

MARGIN = 4
"""Another point is clearly worse if it is so by this many times what tolerances can hide."""


def quadratic_answers(solver: Solver, task: Task) -> Generator[Answer, None, None]:
    """Whoever reads them stops at the first that leaves no gap."""
    program = plain_program(task.problem)
    require_room(len(program.couplings.values) + len(program.constraints.terms.position), task.deadline)
    runs = _Runs(solver, task, program)
    answer = yield from runs.solved(task.start)
    if answer.is_infeasible and not program.has_linear_objective:
        # Gurobi has said so of two plain rows, but only under a quadratic objective.
        rows_alone = _Runs(solver, task, program.without_objective()).solved(None)
        yield from (replace(each, bound=None) for each in rows_alone)
    elif answer.x is None or answer.bound is None or not runs.is_feasible(answer.x):
        return
    elif (runs.telling & program.continuous).any():
        yield from runs.solved(answer.x)  # in the units that this point suggests
    else:
        yield from runs.excluding(answer.x)


class _Runs:
    def __init__(self, solver: Solver, task: Task, program: Program) -> None:
        self._solver, self._task, self._program = solver, task, program
        # Without the extension, nothing says that a point pays no more for its soft rows than it must.
        self.telling = _telling_columns(program, task.problem.pays & bool(task.problem.extension))

    def is_feasible(self, x: Floats | None) -> bool:
        problem = self._task.problem
        return x is not None and not np.isnan(x).any() and problem.program.is_feasible(problem.completed(x))

    def excluding(self, best: Floats) -> Generator[Answer, None, None]:
        problem, excluded = self._task.problem, [best]
        while len(excluded) <= MAX_EXCLUDED:
            least = min(problem.program.precise_energy(problem.completed(x)) for x in excluded)
            answer = yield from self.solved(best, excluded, least)
            if answer.x is None or not self.is_feasible(answer.x):
                return
            excluded.append(answer.x)

    def solved(
        self, near: Floats | None, excluded: list[Floats] | None = None, least: Fraction | None = None
    ) -> Generator[Answer, None, Answer]:
        """One run, around a point. `least` is the lowest energy of the excluded ones."""
        program, task = self._program, self._task
        view = _View(task.problem, program, near if self.is_feasible(near) else None)
        miqp = view.centred.miqp(view.scale, task.problem.is_strict, excluded or (), self.telling)
        columns, matrix, centre = miqp.columns, miqp.matrix, view.centred.centre
        rows = (matrix.indptr, matrix.indices, matrix.data), miqp.row_lower, miqp.row_upper
        constant = view.scale * float(view.centred.constant)
        form = Form(
            miqp.cost, columns.lower, columns.upper, columns.integer, *rows, tuple(miqp.products), constant
        )
        settings = self._solver.settings(task, view.scale)
        if least is None:
            task = task._replace(
                start=None if near is None else np.clip(near, program.lower, program.upper) - centre
            )
            settings = settings._replace(harmless_gap=view.harmless_gap)
        else:
            task = task._replace(start=None, cutoff=view.clearly_above(least))

        previous = Report()
        for report in self._solver.reports(form, task, settings):
            if report.is_interim and report.x is previous.x and report.bound == previous.bound:
                yield Answer(is_interim=True)
                continue
            previous = report
            x = None if report.x is None else program.rounded(report.x[: program.size] + centre)
            if report.is_infeasible and least is not None:
                report = Report(bound=task.cutoff)
            bound = view.trusted(report.bound, x)
            if bound is not None and least is not None:
                bound = min(bound, least)
            answer = Answer(None, bound, report.stop, report.detail, report.is_infeasible)
            answer = answer if miqp.is_sound else without_claims(report)
            answer = replace(answer, x=x, is_interim=report.is_interim)
            if not answer.is_infeasible or program.has_linear_objective:
                yield answer
        return answer


class _View:
    """The centre and the units of one run, which suit a feasible point if there is one."""

    def __init__(self, problem: Problem, program: Program, x: Floats | None) -> None:
        self.centred = Centred(program, np.zeros(program.size) if x is None else x)
        self._objective = objective = self.centred.objective
        self._is_wide = ~(program.binary | program.continuous)
        likely = np.where(np.isfinite(objective.reach), np.minimum(objective.reach, LIKELY_REACH), 1.0)
        self._typical = likely if x is None else self._moves(x)
        terms = terms_at(objective, self._typical) / (program.size if x is None else 1)
        terms = max(terms, terms_at(objective, np.zeros(program.size))) or 1.0
        if (step := problem.spacing.step) and terms <= MAX_STEPS * step:
            self.scale, self.harmless_gap = 1 / step, 0.5
            return
        exponent = math.frexp(max(SIZE / terms, _least_scale(objective, terms)))[1]
        allowed = (x is not None and misplaced(program, x, problem.declared_continuous)) or math.inf
        self.scale = math.ldexp(1.0, min(exponent, 1000))
        self.harmless_gap = min(HARMLESS * SIZE, self.scale * allowed / MARGIN)

    def _moves(self, x: Floats) -> Floats:
        """From the centre to x, or to a rival nearby."""
        nearby = self._is_wide * np.minimum(self._objective.reach, NEARBY)
        return np.maximum(np.abs(x - self.centred.centre), nearby)

    def _hidden(self, claimed: float, moves: Floats) -> float:
        objective = self._objective
        of_integers = replace(objective, linear=0 * objective.linear).magnitudes()
        bent = of_integers.energy(moves * self._is_wide) - of_integers.energy(0 * moves)
        return hidden_in_products(objective, self.scale, claimed, moves) + CURVATURE * bent

    def clearly_above(self, energy: Fraction) -> float:
        """In the run's units."""
        local = float(energy - self.centred.constant)
        return self.scale * (local + MARGIN * self._hidden(local, self._typical))

    def trusted(self, bound: float, x: Floats | None) -> Fraction | None:
        """A bound on the energy, from the solver's and its best point."""
        if not abs(bound) < HUGE:
            return None
        hidden = self._hidden(claimed := bound / self.scale, self._typical if x is None else self._moves(x))
        return Fraction(claimed) - Fraction(hidden) + self.centred.constant if hidden < math.inf else None


def _least_scale(program: Program, terms: float) -> float:
    """A small coefficient that matters, because its columns go far, must stay clear of the tolerances."""
    couplings, reach = program.couplings, program.reach
    sizes = np.abs(np.r_[program.linear, program.diagonal, couplings.values])
    spans = np.r_[reach, reach**2, reach[couplings.rows()] * reach[couplings.columns]]
    if not (matters := sizes > RELATIVE * terms / spans).any():
        return 0.0
    return float(min(LEAST_COEFFICIENT / sizes[matters].min(), MAX_COEFFICIENT / sizes.max()))


def _telling_columns(program: Program, pays: Mask) -> Mask:
    """The user's columns that the objective depends on, directly or through a soft constraint."""
    terms = program.constraints.terms
    in_soft_rows = terms.touch(pays)[terms.rows.owners()]
    telling = np.append(program.mass() > 0, False)
    telling[terms.rows.columns[in_soft_rows]] = True
    if terms.second is not None:
        telling[terms.second[in_soft_rows]] = True
    return telling[:-1] & ~pays
