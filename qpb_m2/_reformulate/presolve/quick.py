"""A bound and a point that take no time, so that running out of it still gives an answer."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qpb_m2._core import Deadline, Floats
from qpb_m2._core.program import ROUNDOFF, Extent, OneHots, Program
from qpb_m2._reformulate.presolve import kernel

DESCENT_SECONDS = 0.05
"""The descent runs after the time limit, so it must be brief."""

SUM_ERROR = 128 * ROUNDOFF
"""Of a pairwise sum, as a share of its terms' magnitudes, at any length that fits in memory."""


def quick_bound(program: Program) -> float:
    """The sum of each term's least value."""
    lower, upper, couplings = program.lower, program.upper, program.couplings
    with np.errstate(invalid="ignore"):
        if program.is_qubo:
            terms = [part[part < 0] for part in (program.linear, couplings.values)]
        else:
            costly = np.flatnonzero(program.linear)
            terms = [program.linear[costly] * np.where(program.linear > 0, lower, upper)[costly]]
            size = np.maximum(-lower, upper)
            ends = couplings.rows(), couplings.columns
            may_gain = (couplings.values < 0) | (lower[ends[0]] < 0) | (lower[ends[1]] < 0)
            reach = np.maximum(
                *np.abs(np.array(program.squares.rows.reach(lower, upper)) + program.squares.shift)
            )
            terms.append((-np.abs(couplings.values) * size[ends[0]] * size[ends[1]])[may_gain])
            terms.append((program.diagonal * size**2)[program.diagonal < 0])
            terms.append((program.squares.weight * reach**2)[program.squares.weight < 0])
    return sum_from_below([[program.offset], *terms])


def sum_from_below(terms: Sequence[ArrayLike]) -> float:
    """Minus infinity if it is not finite."""
    parts = np.concatenate(terms)
    with np.errstate(invalid="ignore"):
        margin = 0.0 if Extent.of(parts).sums_exactly() else SUM_ERROR * np.abs(parts).sum()
        total = float(parts.sum() - margin)
    return total if math.isfinite(total) else -math.inf


def quick_point(program: Program) -> Floats:
    """For a QUBO a local optimum. Otherwise the point nearest 0 with its one-hots met, feasible or not."""
    if program.is_qubo:
        return kernel.descend(program, Deadline(DESCENT_SECONDS)).astype(float)
    x, groups = np.clip(0.0, program.lower, program.upper), OneHots.find(program)
    x[groups.anchor[groups.grouped]] = 1
    return x
