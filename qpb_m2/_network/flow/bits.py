"""Finds binary-coded integers by their coefficients, and merges each into one integer column.

Bits y belong together if the objective depends on them only through w = sum(worth * y), and w takes
every whole value in its range. Slack variables and the integers of `cqm_to_bqm` are coded this way.
A wrong guess here cannot give a wrong answer, since the certificate is checked on the bits themselves.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from qpb_m2._core import NEVER, Deadline, Floats, Indices
from qpb_m2._core.program import Coded, Couplings, Program, gapless
from qpb_m2._network.certificate import Certificate
from qpb_m2._network.flow import kernel

ROUNDINGS = 64
"""How far from proportional two bits' coefficients may be. It can be generous, since it proves nothing."""

MAX_WORTH = 2**50
"""A larger bit could not be added to the others exactly."""


def merge_bits(program: Program, deadline: Deadline = NEVER) -> Coded | None:
    """The program's coded integers, or None if it has none."""
    large, small, ratio, _ = _bit_pairs(program, deadline)
    if not len(large):
        return None
    size, sizes = program.size, np.ones(program.size)
    np.maximum.at(sizes, large, np.abs(ratio))
    _, family = connected_components(
        sp.coo_array((ratio, (large, small)), shape=(size, size)), directed=False
    )
    bits = np.unique(np.r_[large, small])
    bits = bits[np.lexsort((sizes[bits], family[bits]))]
    families = np.split(bits, np.flatnonzero(np.diff(family[bits])) + 1)
    groups = [each for each in families if len(gapless(sizes[each].tolist(), [1.0] * len(each))) == len(each)]
    if not groups:
        return None
    worth, follows = np.ones(size), np.concatenate([group[1:] for group in groups])
    leaders = np.repeat([group[0] for group in groups], [len(group) - 1 for group in groups])
    worth[follows] = sizes[follows] * np.sign(program.couplings.at(follows, leaders))
    return Coded(program, groups, worth) if worth.all() else None


def certificate_on_bits(coded: Coded, certificate: Certificate) -> Certificate:
    if not len(certificate.tail):  # of infeasibility, which is about rows alone
        return certificate
    ends = certificate.tail[coded.column], certificate.head[coded.column]
    tail, head = np.where(coded.worth > 0, ends, ends[::-1])
    return replace(certificate, tail=tail, head=head, scales=np.abs(coded.worth))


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
    of_large = sums[:, large] - between * probes[:, small]
    of_small = sums[:, small] - between * probes[:, large]
    return np.abs(of_large - ratio * of_small).max(axis=0)
