"""Finds binary-coded integers by their coefficients, and merges each into one integer column.

Bits y belong together if the objective depends on them only through w = sum(worth * y), and w takes
every whole value in its range. Slack variables and the integers of `cqm_to_bqm` are coded this way.
A wrong guess here cannot give a wrong answer, since the certificate is checked on the bits themselves.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from qpb_m2._core import NEVER, Deadline, Floats, Indices
from qpb_m2._core.program import Couplings, Program, Rows, sum_by
from qpb_m2._network.certificate import Certificate
from qpb_m2._network.flow import kernel

ROUNDINGS = 64
"""How far from proportional two bits' coefficients may be. It can be generous, since it proves nothing."""

MAX_WORTH = 2**50
"""A larger bit could not be added to the others exactly."""


@dataclass(frozen=True, eq=False)
class Merged:
    program: Program
    column: Indices  # by original column: the merged column that it is part of
    worth: Floats  # by original column: a signed integer, 1 if it was not merged
    groups: list[Indices]  # the bits of each merged column, the smallest first

    def postsolve(self, merged_x: Floats) -> Floats:
        x = merged_x[self.column]
        for bits in self.groups:
            rest = x[bits[0]] - self.program.lower[self.column[bits[0]]]
            for bit in bits[::-1].tolist():
                counts = rest >= abs(self.worth[bit])
                rest -= counts * abs(self.worth[bit])
                x[bit] = counts == (self.worth[bit] > 0)
        return x

    def postsolve_certificate(self, certificate: Certificate) -> Certificate:
        if not len(certificate.tail):  # of infeasibility, which is about rows alone
            return certificate
        ends = certificate.tail[self.column], certificate.head[self.column]
        tail, head = np.where(self.worth > 0, ends, ends[::-1])
        return replace(certificate, tail=tail, head=head, scales=np.abs(self.worth))


def merge_bits(program: Program, deadline: Deadline = NEVER) -> Merged | None:
    """The program with its coded integers merged, or None if it has none."""
    large, small, ratio, coupling = _bit_pairs(program, deadline)
    if not len(large):
        return None
    size = program.size
    worth, curvature = np.ones(size), np.zeros(size)
    np.maximum.at(worth, large, np.abs(ratio))
    curvature[large] = curvature[small] = np.abs(coupling) / (worth[large] * worth[small])
    _, family = connected_components(
        sp.coo_array((ratio, (large, small)), shape=(size, size)), directed=False
    )
    bits = np.unique(np.r_[large, small])
    bits = bits[np.lexsort((worth[bits], family[bits]))]
    groups = [
        group
        for group in np.split(bits, np.flatnonzero(np.diff(family[bits])) + 1)
        if _has_no_gaps(worth[group])
    ]
    if not groups:
        return None

    leader = np.arange(size)
    for group in groups:
        leader[group] = group[0]
    follows = np.flatnonzero(leader != np.arange(size))
    signed = np.ones(size)
    signed[follows] = worth[follows] * np.sign(program.couplings.at(follows, leader[follows]))
    kept, column = np.unique(leader, return_inverse=True)
    half = np.where(np.bincount(column) > 1, curvature[kept] / 2, 0)
    ends = signed * program.lower, signed * program.upper

    def narrowed(rows: Rows) -> Rows:
        return rows._replace(columns=column[rows.columns].astype(np.int32))

    merged = Program(
        offset=program.offset,
        linear=program.linear[kept] - half,
        diagonal=program.diagonal[kept] + half,
        couplings=program.couplings.take(kept),
        lower=sum_by(column, np.minimum(*ends), len(kept)),
        upper=sum_by(column, np.maximum(*ends), len(kept)),
        continuous=program.continuous[kept],
        squares=replace(program.squares, rows=narrowed(program.squares.rows)),
        constraints=replace(program.constraints, rows=narrowed(program.constraints.rows)),
    )
    return Merged(merged, column, signed, groups)


def _has_no_gaps(ascending: Floats) -> bool:
    return bool((ascending <= np.cumsum(ascending) - ascending + 1).all())


def _bit_pairs(program: Program, deadline: Deadline) -> tuple[Indices, Indices, Floats, Floats]:
    """Coupled columns (large, small) where one acts as `ratio` times the other, and their coupling."""
    couplings = program.couplings
    degree, mass = couplings.degrees(), couplings.mass()
    eligible = (program.lower == 0) & (program.upper == 1) & (degree > 1)
    eligible[program.squares.rows.columns] = eligible[program.constraints.rows.columns] = False
    kind = np.where(eligible, degree, -1 - np.arange(program.size)).astype(np.int32)
    tolerance = ROUNDINGS * couplings.precision
    pairs = kernel.bit_pairs(program, mass, kind, tolerance if program.roundoff else 0.0, MAX_WORTH, deadline)
    large, small, ratio, coupling = pairs
    if not len(large):
        return pairs
    deadline.check(len(large))
    allowed = tolerance * np.sqrt(degree[large]) * (mass[large] + np.abs(ratio) * mass[small])
    kept = _misfit(couplings, *pairs) <= allowed
    return large[kept], small[kept], ratio[kept], coupling[kept]


def _misfit(couplings: Couplings, large: Indices, small: Indices, ratio: Floats, between: Floats) -> Floats:
    """How far two columns' other couplings are from proportional, seen through two fixed random vectors."""
    probes, triangle = np.random.default_rng(0).uniform(1, 2, (2, couplings.size)), couplings.matrix()
    sums = np.array([probe @ triangle + triangle @ probe for probe in probes])
    of_large, of_small = (
        sums[:, large] - between * probes[:, small],
        sums[:, small] - between * probes[:, large],
    )
    return np.abs(of_large - ratio * of_small).max(axis=0)
