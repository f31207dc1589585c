"""Finds the target b of each square w (a.x - b)**2, which the couplings do not give.

Any target is an exact rewriting, since the linear terms take the difference. A slack has no cost of its own,
which gives its row's target away. Elsewhere the target is the one that leaves the smallest costs.
"""

from collections import defaultdict

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsmr

from qpb_m2._core import Floats, Mask
from qpb_m2._core.program import ALLOWANCE, ROUNDOFF, Program, gapless
from qpb_m2._reformulate.penalties.codes import Codes

MAX_ITERATIONS = 500
"""Of the least-squares fit. It is rounded to a level afterwards, so it need not converge far."""

NEARER_A_HALF = 0.25
"""A fit this near to half a level from the end of a row of +1 and -1 means "at most one"."""

FIT = 1e-9
"""Its tolerance. Iterating on to the last digit would drift along the rows that depend on each other."""

TIE = 1e-6
"""A fit this near the middle of two levels stays there, as an odd partition's does."""

SMALLEST = 4
"""A slack's lowest bit is looked for among this many of the smallest private members."""


def find_targets(program: Program, first: int, mass: Floats) -> Floats:
    """For the program's squares from `first` on, whose shifts are still 0. `mass` is the original's."""
    squares, codes = program.squares, Codes(program)
    target = np.r_[-squares.shift[:first], np.full(len(squares) - first, np.nan)]
    noise = 2 * ALLOWANCE * (program.roundoff or ROUNDOFF) * mass
    is_whole = squares.rows.all(squares.rows.values == np.rint(squares.rows.values))

    for row, columns, values in codes.private_members(first):
        pull = 2 * squares.weight[row] * values
        free_at, error = program.linear[columns] / -pull, noise[columns] / np.abs(pull)
        target[row] = _where_a_slack_is_free(free_at, error, np.abs(values), bool(is_whole[row]))
    for chain in codes.chains():
        if chain.row >= first and (found := chain.target(program)) is not None:
            target[chain.row] = found
    for choice in codes.choices():
        if min(choice.row, choice.one_hot) >= first and (both := choice.targets(program, noise)):
            target[choice.row], target[choice.one_hot] = both
    if (is_open := np.isnan(target)).any():
        fit = _least_squares(program, first, target, is_open)
        target[is_open] = np.where(is_whole, _nearest_level(program, fit), fit)[is_open]
    return target[first:]


def _where_a_slack_is_free(free_at: Floats, error: Floats, sizes: Floats, is_whole: bool) -> float:
    """Each private member costs nothing at one target. NaN unless some of them look like a slack there."""
    level = np.rint(free_at)
    if is_whole and (on_level := np.abs(free_at - level) <= error).any():
        voters = defaultdict(list)
        for target, size in zip(level[on_level].tolist(), sizes[on_level].tolist(), strict=True):
            voters[target].append(size)
        return max(voters, key=lambda target: _evidence(voters[target]))
    # Off the levels, items of equal worth for their size agree too, but a slack's two lowest bits double.
    for low in np.argsort(sizes)[:SMALLEST].tolist():
        agree = np.abs(free_at - free_at[low]) <= error + error[low]
        if np.isclose(sizes[agree], 2 * sizes[low], rtol=TIE, atol=0).any():
            return float(free_at[agree][sizes[agree].argmax()])
    return np.nan


def _evidence(sizes: list[float]) -> tuple[int, int, float]:
    sizes = sorted(sizes)
    code = [sizes[k] for k in gapless(sizes, [1.0] * len(sizes))]
    return len(set(code)), len(code), -sizes[0]


def _least_squares(program: Program, first: int, target: Floats, is_open: Mask) -> Floats:
    """Where rows depend on each other, as an assignment's do, the least weighted norm is consistent."""
    squares = program.squares
    rows, root = squares.rows.matrix(program.size), np.sqrt(np.abs(squares.weight))
    known = np.where(is_open, 0.0, target)
    known[:first] = 0  # typed squares are centred already, and are no part of the linear terms
    costs = _costs_at_rest(program) + (2 * squares.weight * known) @ rows
    system = sp.csr_array((sp.diags_array(root[is_open]) @ rows[is_open]).T)
    scale = np.abs(system.data).max()
    fit = np.zeros(len(squares))
    found = lsmr(system / scale, costs / (-2 * scale), atol=FIT, btol=FIT, maxiter=MAX_ITERATIONS)[0]
    fit[is_open] = found / root[is_open]
    return np.nan_to_num(fit, posinf=0.0, neginf=0.0)


def _costs_at_rest(program: Program) -> Floats:
    """The costs outside the squares, at the usual point, so that complementing does not matter."""
    if not len(program.couplings.values):
        return program.linear
    plain = Program.qubo(0.0, program.linear, program.couplings)
    return plain.evaluate(usual_point(program)).gradient[:, 0]


def usual_point(program: Program) -> Floats:
    """Each 0/1 column at the value that it prefers while all others are undecided, or halfway."""
    middle = np.where(program.binary, 0.5, np.clip(0, program.lower, program.upper))
    field = program.evaluate(middle).gradient[:, 0]
    return np.where(program.binary, (1 - np.sign(field)) / 2, middle)


def _nearest_level(program: Program, fit: Floats) -> Floats:
    rows = program.squares.rows
    least, most = rows.reach(program.lower, program.upper)
    level = np.clip(np.rint(fit), least, most)
    is_unit = rows.all(np.abs(rows.values) == 1)
    for half in (least + 0.5, most - 0.5):
        level = np.where(is_unit & (np.abs(fit - half) < NEARER_A_HALF), half, level)
    is_tie = np.abs(fit - np.floor(fit) - 0.5) < TIE
    return np.where(is_tie & (least < fit) & (fit < most), np.floor(fit) + 0.5, level)
