"""Writes a program as a network and a few extras: stray couplings, stray squares and side constraints."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Deadline, Floats, Mask
from qpb_m2._core.program import Program, Rows, is_open, with_implied_bounds
from qpb_m2._reformulate.penalties import Found, Recovery, recovered, subtracted, uncentred
from qpb_m2._reformulate.presolve import Restriction, can_restrict, restricted
from qpb_m2._solvers.near.choosing import MAX_LONG, network_rows
from qpb_m2._solvers.near.strays import cuts_among_strays

MAX_PAIRS, MAX_PAIR_SHARE, FEW = 1000, 1 / 3, 4
"""Extras on two columns: in all, for each column, and however small the model is."""

ROWS_PER_LONG_EXTRA = 2
"""With fewer rows of its own, the network is not what the model is about."""

MAX_PRODUCTS_PER_COUPLING, FREE_PRODUCTS = 32, 10**8
"""Multiplying out the cuts of a deep tree takes cubic time."""


@dataclass(frozen=True, eq=False)
class Split:
    """All the program's couplings are extras, and so are its rows outside the network.

    The original's energy is the program's plus the constant. It may be off by `doubt` beyond the rule for
    "optimal", and by `rounding` within it.
    """

    program: Program  # with the offset 0
    network_squares: Mask
    network_constraints: Mask
    constant: Fraction
    doubt: float = 0.0
    rounding: float = 0.0

    @property
    def extras(self) -> int:
        """In the objective."""
        return len(self.program.couplings.values) + int(np.count_nonzero(~self.network_squares))

    def on(self, is_kept: Mask, x: Floats) -> tuple["Split", Restriction]:
        """On some of the columns, with the others at their values in x."""
        part = restricted(self.program, is_kept, x)
        rows = self.network_squares[part.squares], self.network_constraints[part.constraints]
        constant, doubt = self.constant + part.constant, self.doubt + part.lost
        return Split(part.program, *rows, constant, doubt, self.rounding), part


def split_of(program: Program, deadline: Deadline, *, is_for_listing: bool = False) -> Split | None:
    """From the rows as they were typed, and the cuts in the couplings."""
    program = with_implied_bounds(program)
    if not _has_room(program):
        return None
    rows, curvature = sp.csr_array((0, program.size)), np.empty(0)
    if len(program.couplings.values):
        if cuts := cuts_among_strays(program.couplings, deadline):
            rows, curvature = cuts.rows.matrix(program.size), cuts.weights
        elif len(program.couplings.values) > _most_pairs(program):
            return None
    lengths = np.diff(rows.indptr).astype(float)
    if lengths @ lengths > FREE_PRODUCTS + MAX_PRODUCTS_PER_COUPLING * len(program.couplings.values):
        return None
    if (chosen := _chosen(program, rows, deadline, is_for_listing)) is None:
        return None
    of_squares, of_cuts, of_constraints = chosen
    is_square = of_cuts | (lengths > 2)  # a pair outside the network stays a coupling
    found = subtracted(program.couplings, Rows.of(rows[is_square]), curvature[is_square], deadline)
    return _split(uncentred(program, found), np.r_[of_squares, of_cuts[is_square]], of_constraints)


def split_of_found(program: Program, found: Found, deadline: Deadline) -> Split | None:
    """From squares that were recovered, which may have any coefficients.

    They get their true targets, or the best multiplier of each would be too far from 0 for the ascent.
    """
    program = with_implied_bounds(program)
    if len(found.rest.values) > _most_pairs(program) or not _has_room(program):
        return None
    chosen = _chosen(uncentred(program, found).program, sp.csr_array((0, program.size)), deadline, False)
    return None if chosen is None else _split(recovered(program, found), chosen[0], chosen[2])


def _has_room(program: Program) -> bool:
    if program.is_qubo:
        return True
    return not (
        is_open(program) or (program.lower > program.upper).any() or (program.squares.weight < 0).any()
    ) and can_restrict(program)


def _most_pairs(program: Program) -> float:
    return min(MAX_PAIRS, max(FEW, MAX_PAIR_SHARE * program.size))


def _chosen(
    program: Program, cuts: sp.csr_array, deadline: Deadline, is_for_listing: bool
) -> tuple[Mask, Mask, Mask] | None:
    """The squares, the cuts and the constraints that are the network's. None if too much is left out."""
    squares, constraints, size = program.squares, program.constraints, program.size
    rows = sp.vstack([squares.rows.matrix(size), cuts, constraints.rows.matrix(size)], format="csr")
    is_needed = np.r_[np.ones(len(squares) + cuts.shape[0], bool), program.is_binding]
    may_fit = np.r_[squares.units[1], np.ones(cuts.shape[0], bool), constraints.is_uniform] & is_needed
    lengths = np.diff(rows.indptr)
    is_long = lengths > 2

    def is_near(is_in: Mask) -> bool:
        is_out = is_needed & ~is_in
        long_extras, pairs = np.count_nonzero(is_out & is_long), np.count_nonzero(is_out & ~is_long)
        room = min(MAX_LONG, np.count_nonzero(is_in & is_long) / ROWS_PER_LONG_EXTRA)
        return bool(long_extras <= room and pairs <= _most_pairs(program))

    # A graph of pairs is presolve's to thin out. No tree has more edges than two for each column.
    is_graph = lengths[may_fit & is_long].sum() <= lengths[may_fit & ~is_long].sum()
    if (is_graph and not is_for_listing) or not is_near(may_fit) or may_fit.sum() > 2 * size + MAX_PAIRS:
        return None
    if (fits := network_rows(rows[may_fit], deadline, is_thorough=is_for_listing)) is None:
        return None
    is_in = may_fit.copy()
    is_in[may_fit] = fits
    of_squares, of_cuts, of_constraints = np.split(is_in, np.cumsum([len(squares), cuts.shape[0]]))
    return (of_squares, of_cuts, of_constraints) if is_near(is_in) else None


def _split(recovery: Recovery, squares: Mask, constraints: Mask) -> Split | None:
    program = recovery.program
    rest = program.couplings
    if len(rest.values) > _most_pairs(program) or not program.binary[np.r_[rest.rows(), rest.columns]].all():
        return None
    if (program.diagonal < 0).any():
        return None
    return Split(program, squares, constraints, recovery.constant, *recovery.doubt())
