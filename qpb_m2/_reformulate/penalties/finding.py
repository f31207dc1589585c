"""Finds squares in the couplings, and works out what they leave."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Deadline, Floats, Mask
from qpb_m2._core.program import EXACT_INTEGERS, Couplings, Extent, Program, Rows
from qpb_m2._reformulate.penalties import kernel
from qpb_m2._reformulate.penalties.cuts import cuts_as_squares
from qpb_m2._reformulate.penalties.equal_weights import usual_weight, without_strangers
from qpb_m2._reformulate.penalties.long_rows import cancelled, with_lost_members

DROPPED_ROUNDINGS = 16
"""What is left of a pair's terms is rounding if it is within this many roundoffs of their magnitudes."""

WORTHWHILE = 0.8
"""The paper's cuts are used if they make at most this share of the terms that there would be otherwise."""

MOSTLY = 0.05
"""The cuts are not looked for once the couplings left are this share of all."""

PER_PRODUCT = 3
"""A coupling that is left costs a host as much as this many members of a row."""

BY_CHANCE = 3
"""A stranger in a row explains at most so many couplings, and a true member one for each other member."""

RETRIES = (True, False)
"""Whether each further peeling is strict: first demanding every coupling of a row, then not."""

MAX_SUSPECT, MAX_REST = 100, 100_000
"""No stranger fits a longer row by chance, and a larger rest is not the work of a few strangers."""


class Found(NamedTuple):
    """The couplings are the rest, plus curvature * a[i] * a[j] for each row a."""

    rows: Rows
    curvature: Floats
    rest: Couplings
    lost: Floats  # by column: the magnitudes by which that is not so

    def terms(self) -> int:
        return len(self.rows.values) + PER_PRODUCT * len(self.rest.values)


def peel(program: Program, deadline: Deadline) -> Found:
    """In near-linear time, whatever the coefficients.

    A row may lack a few couplings, where other terms cancel them. But among many overlapping rows that also
    lets a stranger in now and then. So the rows that leave a rest on their own pairs are put back and peeled
    again, without the others in the way.
    """
    couplings = program.couplings
    best = subtracted(couplings, *_peeled(couplings, program.diagonal, False, deadline), deadline)
    if weight := usual_weight(*best[:2]):
        best = _with_rows_of_weight(
            weight, _without_strangers(weight, best, couplings, deadline), program, deadline
        )
    for is_strict in RETRIES:
        if not len(best.curvature) or not (is_suspect := _suspects(best, couplings)).any():
            break
        sound = only(best, ~is_suspect, couplings, deadline)
        rows, curvature = _peeled(sound.rest, program.diagonal, is_strict, deadline, couplings)
        both = Rows.of(sp.vstack([sound.rows.matrix(program.size), rows.matrix(program.size)]))
        best = min(
            best, subtracted(couplings, both, np.r_[sound.curvature, curvature], deadline), key=Found.terms
        )
    return _mended(best, couplings, deadline) if 0 < len(best.rest.values) <= MAX_REST else best


def _without_strangers(weight: float, found: Found, couplings: Couplings, deadline: Deadline) -> Found:
    if not (plain := without_strangers(found.rows, found.curvature, weight)):
        return found
    mended, strangers = subtracted(couplings, *plain, deadline), len(found.rows.values) - len(plain[0].values)
    return mended if len(mended.rest.values) <= len(found.rest.values) + BY_CHANCE * strangers else found


def _with_rows_of_weight(weight: float, found: Found, program: Program, deadline: Deadline) -> Found:
    """Under dense costs, peeling can run out of work before it has every row of an assignment. So the
    couplings that are left of that size are peeled alone."""
    rest = found.rest
    is_equal = np.abs(np.abs(rest.values) - weight) <= DROPPED_ROUNDINGS * program.couplings.roundoff * weight
    if not 0 < np.count_nonzero(is_equal) <= len(rest.values) / 2:
        return found
    entries = rest.rows()[is_equal], rest.columns[is_equal], rest.values[is_equal]
    alone = Couplings.read(rest.size, "entries", *entries, rest.precision)[0]
    rows, curvature = _peeled(alone, program.diagonal, True, deadline, program.couplings)
    is_long = rows.lengths() >= np.median(found.rows.lengths()) / 2  # chance makes short ones
    if not is_long.any():
        return found
    both = Rows.of(sp.vstack([found.rows.matrix(rest.size), rows.matrix(rest.size)[is_long]]))
    more = subtracted(program.couplings, both, np.r_[found.curvature, curvature[is_long]], deadline)
    return min(found, more, key=Found.terms)


def _mended(found: Found, couplings: Couplings, deadline: Deadline) -> Found:
    if not (longer := with_lost_members(*found[:3])):
        return found
    mended = subtracted(couplings, longer, found.curvature, deadline)
    if (is_cancelled := cancelled(*mended[:3])).any():
        mended = only(mended, ~is_cancelled, couplings, deadline)
    return min(found, mended, key=lambda each: each.rest.extent.total)


def _peeled(
    couplings: Couplings,
    diagonal: Floats,
    is_strict: bool,
    deadline: Deadline,
    origin: Couplings | None = None,
) -> tuple[Rows, Floats]:
    """The rest of rounded couplings may look exact, but is as rounded as its origin."""
    rows, curvature = kernel.peel_squares(
        couplings, diagonal, (origin or couplings).roundoff, is_strict, deadline
    )
    return Rows(*rows), curvature


def _suspects(found: Found, couplings: Couplings) -> Mask:
    """The short rows around a pair whose rest is strong, and has another sign than the pair's coupling."""
    rest, is_short = found.rest, found.rows.lengths() <= MAX_SUSPECT
    if not (is_short.any() and 0 < len(rest.values) <= MAX_REST):
        return np.zeros(len(is_short), bool)
    first, second = rest.rows(), rest.columns
    is_new = np.sign(couplings.at(first, second)) != np.sign(rest.values)
    is_new &= np.abs(rest.values) >= found.curvature[is_short].min() / 2
    is_near = np.zeros(couplings.size, bool)
    is_near[first[is_new]] = is_near[second[is_new]] = True
    return is_short & found.rows.touch(is_near)


def with_cuts_if_better(program: Program, found: Found, deadline: Deadline) -> Found:
    if len(found.rest.values) <= MOSTLY * len(program.couplings.values):
        return found
    if (cuts := cuts_as_squares(program, deadline)) is None:
        return found
    sizes = cuts[0].lengths()
    if sizes.sum() > WORTHWHILE * found.terms():
        return found
    other = subtracted(program.couplings, *cuts, deadline)
    return other if other.terms() <= WORTHWHILE * found.terms() else found


def only(found: Found, kept: Mask, couplings: Couplings, deadline: Deadline) -> Found:
    """With the other squares left in the couplings."""
    return subtracted(
        couplings, Rows.of(found.rows.matrix(couplings.size)[kept]), found.curvature[kept], deadline
    )


def subtracted(couplings: Couplings, rows: Rows, curvature: Floats, deadline: Deadline) -> Found:
    """The rest is computed from the model's own couplings, so a wrong row costs only time."""
    if not len(curvature):
        return Found(rows, curvature, couplings, np.zeros(couplings.size))
    largest = rows.reduce(np.maximum, np.abs(rows.values), 0.0)
    inside = Extent.of(rows.values).grid
    grid = min(couplings.extent.grid, Extent.of(curvature).grid * inside * inside)
    sums_exactly = couplings.extent.largest + float(curvature @ largest**2) < EXACT_INTEGERS * grid
    noise = DROPPED_ROUNDINGS * couplings.roundoff
    entries, lost = kernel.subtract(couplings, rows, curvature, noise, sums_exactly, deadline)
    return Found(
        rows, curvature, Couplings.read(couplings.size, "entries", *entries, couplings.precision)[0], lost
    )
