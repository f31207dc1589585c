"""Replaces a piece in the class by its optimum for each value of the one or two variables that it touches."""

from dataclasses import dataclass, replace

import numpy as np

from qpb_m2._core import Deadline, Floats, Indices, Mask
from qpb_m2._core.program import ROUNDOFF, Couplings, Program, sum_by
from qpb_m2._network import NoNetwork, find_network
from qpb_m2._network.flow import Form, answer
from qpb_m2._reformulate.presolve.hanging import Pieces, crossings, find_pieces
from qpb_m2._reformulate.presolve.reduction import Reduction, Samples


@dataclass(frozen=True, eq=False)
class Replaced:
    columns: Indices
    hinges: Indices  # by removed column: the two, a and b, that its piece touches
    best: Mask  # by removed column: its value in state x[a] + 2 * x[b]

    def fill(self, samples: Samples) -> None:
        state = (samples[:, self.hinges[:, 0]] + 2 * samples[:, self.hinges[:, 1]]).astype(int)
        samples[:, self.columns] = self.best[np.arange(len(self.columns)), state]


def replace_pieces(program: Program, deadline: Deadline, *, hinges: int) -> Reduction | None:
    pieces = find_pieces(program.couplings, hinges, deadline)
    try:
        return None if pieces is None else _replace(program, pieces, deadline)
    except NoNetwork:
        return None


def _replace(program: Program, pieces: Pieces, deadline: Deadline) -> Reduction:
    inside = pieces.label >= 0
    columns, kept = np.flatnonzero(inside), np.flatnonzero(~inside)
    piece, count = pieces.label[columns], len(pieces.hinges)
    inner, outer, value = crossings(program.couplings, inside)
    pull = np.zeros((2, len(columns)))  # of each hinge on each column; a single hinge counts as the first
    hinge = np.where(outer == pieces.hinges[pieces.label[inner], 0], 0, 1)
    pull[hinge, np.searchsorted(columns, inner)] = value

    alone = program.take(inside, 0.0)
    network = find_network(alone, deadline)
    optima, terms, gap = [], [], 0.0
    has_second_hinge = pull[1].any()
    for a, b in [(0, 0), (1, 0), (0, 1), (1, 1)] if has_second_hinge else [(0, 0), (1, 0)]:
        pulled = replace(alone, linear=alone.linear + a * pull[0] + b * pull[1])
        proof = answer(pulled, Form(replace(network, program=pulled)), deadline)
        if proof.x is None or not proof.is_optimal:
            raise NoNetwork(proof.reason)
        optima.append(proof.x > 0)
        gradient = alone.evaluate(proof.x).gradient.T
        terms.append(proof.x * np.array([alone.linear / 2, *gradient / 2, a * pull[0], b * pull[1]]))
        gap += proof.gap
    if not has_second_hinge:
        optima, terms = optima * 2, terms * 2

    def combined(*signs: int) -> Floats:
        """A signed sum of each piece's optima. Its terms may be far larger, so it is rounded only once."""
        parts = np.concatenate([sign * term for sign, term in zip(signs, terms, strict=True) if sign])
        return sum_by(np.tile(piece, len(parts)), parts.ravel(), count)

    first, second = np.searchsorted(kept, pieces.hinges).T
    has_two = first != second
    rest = program.couplings.take(kept)
    entries = (
        np.r_[rest.rows(), first],
        np.r_[rest.columns, second],
        np.r_[rest.values, combined(1, -1, -1, 1) * has_two],
    )
    gains = np.r_[program.linear[kept], combined(-1, 1, 0, 0), combined(-1, 0, 1, 0) * has_two]
    reduced = Program.qubo(
        program.offset + float(combined(1, 0, 0, 0).sum()),
        sum_by(np.r_[np.arange(len(kept)), first, second], gains, len(kept)),
        Couplings.read(len(kept), "entries", *entries, rest.precision)[0],
    )
    if program.roundoff:  # in pulling the pieces, in summing their optima, and in adding those to the hinges
        pulled_terms = np.abs(pull).sum() + np.abs(alone.linear[pull.any(axis=0)]).sum()
        added = np.abs(gains[len(kept) :]).sum() + np.abs(entries[2][len(rest.values) :]).sum()
        gap += 2 * ROUNDOFF * (4 * pulled_terms + added + reduced.mass()[np.r_[first, second]].sum())
    best = np.array(optima).T
    best = np.where(has_two[piece, None], best, best[:, [0, 1, 0, 1]])
    return Reduction(reduced, kept, Replaced(columns, pieces.hinges[piece], best), gap)
