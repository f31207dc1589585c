"""How far the word of a host can be taken that works on the model itself, in the user's units."""

from fractions import Fraction

import numpy as np

from qpb_m2._core import Floats
from qpb_m2._core.program import MAX_BLUR, ROUNDOFF, Program, largest_blur
from qpb_m2._problem import Problem
from qpb_m2._reformulate.milp import DUAL, MAX_COEFFICIENT, PRUNING, ROUNDINGS
from qpb_m2._solvers.hosts.task import Answer, Report, Stop

RELATIVE = 1e-9
"""Solvers of quadratic models treat numbers as equal that differ by this share."""

MIN_GRAIN = 1e-3
"""A row's numbers must be at least this, a thousand tolerances, for an unscaled solver to tell them apart."""

MAX_HIDDEN = 1e-4
"""If tolerances hide more than this share of the objective, not even a gap that was asked for is believed."""


def rounding_at(program: Program, x: Floats) -> float:
    """What float64 arithmetic on the objective can hide at a point."""
    return ROUNDINGS * ROUNDOFF * _terms_at(program, x)


def _terms_at(program: Program, x: Floats) -> float:
    largest = max(np.abs(program.linear).max(initial=0), program.couplings.extent.largest)
    return float(max(program.magnitudes().energy(np.abs(x)), largest))


def _has_plain_rows(program: Program) -> bool:
    """Whether a solver can be trusted with the constraints as they are."""
    constraints = program.constraints
    on_lattice = constraints.on_lattice(program.continuous)
    grain = np.where(on_lattice, constraints.lattice.unit, constraints.grain(program.continuous))
    largest = constraints.terms.rows.reduce(np.maximum, np.abs(constraints.terms.rows.values), 0.0)
    return bool(((grain >= MIN_GRAIN) & (largest <= MAX_COEFFICIENT * grain)).all())


def suits_unscaled_host(problem: Problem) -> bool:
    """False where such a host could prove nothing, and tends to stall or fail."""
    program, step = problem.program, problem.spacing.step
    finest = step or largest_blur(program) / MAX_BLUR
    return _has_plain_rows(program) and RELATIVE * program.mass().max(initial=0) < finest


def unscaled_answer(problem: Problem, report: Report, claimed: float | None) -> Answer:
    """From a solver's report on the program's own columns, and its bound in the user's sense."""
    program, is_done = problem.program, report.stop in (None, Stop.GAP_ACCEPTED)
    if not _has_plain_rows(program):
        return Answer(report.x, stop=Stop.TOLERANCES if is_done else report.stop, detail=report.detail)
    if claimed is None:
        return Answer(report.x, None, report.stop, report.detail, report.is_infeasible)
    point = np.ones(program.size) if report.x is None else report.x
    terms, moved = _terms_at(program, point), np.maximum(np.abs(point), 1).sum()
    hidden = PRUNING + DUAL * (moved + len(program.couplings.values)) + RELATIVE * (terms + abs(claimed))
    stop = Stop.TOLERANCES if is_done and hidden > MAX_HIDDEN * terms > 0 else report.stop
    bound = Fraction(problem.sign * claimed) - Fraction(hidden)
    return Answer(report.x, bound, stop, report.detail, report.is_infeasible)
