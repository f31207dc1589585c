"""Checks a certificate against a program. check.hpp gives the argument."""

import math
from typing import NamedTuple

import numpy as np

from qpb_m2._core import NEVER, Deadline, Floats, SignedRows
from qpb_m2._core.program import (
    ALLOWANCE,
    EXACT_INTEGERS,
    ROUNDOFF,
    Box,
    Extent,
    OneHots,
    Program,
    largest_blur,
    spacing_of,
    with_implied_bounds,
)
from qpb_m2._network.certificate import kernel
from qpb_m2._network.certificate.certificate import Certificate

EXACT = 2.0**52
"""Sums of integers are exact in float64 while their magnitudes add up to less."""

MAX_MULTIPLIER = 2.0**20
"""Of all the objective can change. Larger ones are never needed, and could drown the gradient."""

MAX_RAY = 2.0**20
"""How often a proof of infeasibility may use one row, so that the sums of its coefficients are exact."""

_NO_ROWS = SignedRows(np.zeros(1, np.int64), np.empty(0, np.int32))


class Verdict(NamedTuple):
    is_optimal: bool
    energy: float
    gap: float  # no feasible point is better by more than this
    unexplained: float
    cautious: Floats  # a gradient whose optimal multipliers would leave room for what is unexplained
    doubt: Floats  # by column: the most that a step can gain from that
    lost: float = 0.0  # how much more may stay open for the rounding of the checker's own rewriting


def check_optimum(
    program: Program,
    x: Floats,
    certificate: Certificate,
    deadline: Deadline = NEVER,
    *,
    box: Box | None = None,
    earlier: Verdict | None = None,
) -> Verdict:
    """How far from optimal the feasible point x may be. Raises ValueError if the certificate is malformed.

    Only the points in the `box` count, if there is one. An `earlier` verdict must be on the same couplings,
    bounds and weighted paths, which are then not compared again.
    """
    if program.continuous.any():
        raise ValueError("a certificate covers integer columns only")
    if not program.is_qubo and not np.abs(x).sum() < EXACT:
        raise ValueError("the point is too far out for its rows to be exact")
    expanded = program = with_implied_bounds(program)
    lost = 0.0  # to rounding, in rewriting the program
    if len(certificate.expanded):
        chosen = np.isin(np.arange(len(program.squares)), certificate.expanded)
        expanded = program.expanded(chosen)
        lost = program.expansion_error(chosen, np.maximum(np.abs(x), 1))
    groups = OneHots.of(program, certificate.one_hot) if len(certificate.one_hot) else None
    form = groups.anchored(expanded) if groups else expanded

    rows = _checked_rows(form, x, certificate.row_multipliers)
    energy, gradient = form.evaluate(x)
    anchor = groups.anchor if groups else None
    box, known = program.box.within(box), None if groups else earlier  # what a group shifts depends on x
    found = kernel.check(form, box, x, gradient, anchor, rows, certificate, known, deadline)
    shortfall, unexplained = found[0], found[1:]
    if form is not program:
        energy = program.energy(x)
    if groups and not program.roundoff:
        lost += _anchoring_error(groups, expanded)
    short = shortfall > 0
    gap = float(shortfall[short] @ (box.upper - box.lower)[short])
    if lost and (spacing := spacing_of(program)).step and spacing.whole_steps(2 * lost) == 0:
        lost = 0.0  # less than a step changes no answer
    elif lost and not (program.roundoff and lost <= largest_blur(program)):
        return Verdict(False, energy, gap + 2 * lost, *unexplained)
    if not short.any():
        return Verdict(math.isfinite(energy), energy, 0.0, *unexplained)._replace(lost=2 * lost)

    mass = groups.anchored_mass(expanded) if groups else program.mass()
    roundoff = max(program.roundoff, form.roundoff)
    is_optimal = math.isfinite(gap + energy) and bool((shortfall <= ALLOWANCE * roundoff * mass).all())
    return Verdict(is_optimal, energy, gap, *unexplained)._replace(lost=2 * lost)


def _anchoring_error(groups: OneHots, program: Program) -> float:
    """Of exact data, whose sums are exact too unless they outgrow float64."""
    mass = groups.anchored_mass(program)
    grid = min(Extent.of(program.linear).grid, program.couplings.extent.grid)
    largest = np.abs(program.linear).max() + 4 * program.couplings.extent.largest * program.size
    return 0.0 if min(mass.max(), largest) < EXACT_INTEGERS * grid else ROUNDOFF * float(mass.sum())


def _checked_rows(program: Program, x: Floats, multipliers: Floats) -> SignedRows:
    """The signs of the squares and constraints, once their multipliers are seen to be in range."""
    squares, constraints = program.squares, program.constraints
    if len(multipliers) != len(squares) + len(constraints):
        raise ValueError("there is not one multiplier for each row")
    if not len(multipliers):
        return _NO_ROWS
    level = constraints.signed.matrix(program.size) @ x
    lower, upper = constraints.levels
    countable = program.countable_rows()
    bend = np.where(squares.units[1], squares.curvature() / 2, 0)
    reach = 1 + min((program.upper - program.lower).sum(), EXACT)
    most = MAX_MULTIPLIER * program.mass().sum() * reach if constraints else 0.0
    below = np.r_[-bend, np.where(countable & (level == lower), -most, 0)]
    above = np.r_[bend, np.where(countable & (level == upper), most, 0)]
    high, low = multipliers.T
    if not (((high - below) + low >= 0) & ((high - above) + low <= 0)).all() or (squares.weight < 0).any():
        raise ValueError("a multiplier is out of range")
    return squares.signed.stack(constraints.signed)


def check_infeasibility(program: Program, certificate: Certificate) -> bool:
    """Whether some bounds leave no integer, or a sum of whole multiples of some constraints cannot hold."""
    ray = certificate.row_multipliers.sum(axis=1)
    if len(ray) != len(program.constraints) or not ((ray == np.rint(ray)) & (abs(ray) <= MAX_RAY)).all():
        return False
    used = ray != 0
    lower, upper = program.constraints.levels
    if not program.countable_rows()[used].all():
        return False
    if (program.lower > program.upper).any() or (lower > upper)[used].any():
        return True
    combined = ray @ program.constraints.rows.matrix(program.size).sign()
    factors = np.r_[combined[combined != 0], -ray[used]]
    bounds = np.r_[
        np.where(combined > 0, program.lower, program.upper)[combined != 0],
        np.where(ray > 0, upper, lower)[used],
    ]
    if not np.isfinite(bounds).all():
        return False
    return (
        sum(
            int(factor) * int(bound)
            for factor, bound in zip(factors.tolist(), bounds.tolist(), strict=True)
            if bound
        )
        > 0
    )
