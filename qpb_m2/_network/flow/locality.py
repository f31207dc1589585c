"""Renumbers a large sparse QUBO so that coupled columns lie close in memory, and sets the others aside.

In a shuffled model of a million variables nearly every step of every stage would miss the cache.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from qpb_m2._core import Indices
from qpb_m2._core.program import Program
from qpb_m2._network.flow.proof import Proof

MIN_COLUMNS = 2**16
"""A smaller model fits the cache as it is."""

MAX_COUPLINGS_PER_COLUMN = 64
"""Longer rows are read in order anyway, and are costly to copy."""

MIN_COLUMNS_PER_COUPLING = 4
"""With so few couplings, half of the columns have none."""


def is_worth_renumbering(program: Program) -> bool:
    is_sparse = len(program.couplings.values) <= MAX_COUPLINGS_PER_COLUMN * program.size
    return program.size >= MIN_COLUMNS and is_sparse and program.is_qubo


def renumbered(program: Program) -> tuple[Program, Indices]:
    """The program in a local order, and the new position of each column."""
    order = program.couplings.local_order()
    position = np.empty_like(order)
    position[order] = np.arange(program.size, dtype=order.dtype)
    return Program.qubo(program.offset, program.linear[order], program.couplings.take(order)), position


def in_original_order(proof: Proof, position: Indices) -> Proof:
    if certificate := proof.certificate:
        scales = certificate.scales[position] if len(certificate.scales) else certificate.scales
        certificate = replace(
            certificate, tail=certificate.tail[position], head=certificate.head[position], scales=scales
        )
    return replace(proof, x=None if proof.x is None else proof.x[position], certificate=certificate)


def is_mostly_uncoupled(program: Program) -> bool:
    is_bare = MIN_COLUMNS_PER_COUPLING * len(program.couplings.values) <= program.size
    return program.size >= MIN_COLUMNS and is_bare and program.is_qubo


def coupled_part(program: Program) -> tuple[Program, Indices]:
    """The program on the columns that have a coupling, and those columns. The first is always among them."""
    couplings = program.couplings
    is_coupled = couplings.starts[1:] > couplings.starts[:-1]
    is_coupled[couplings.columns] = is_coupled[0] = True
    return program.take(is_coupled, 0.0), np.flatnonzero(is_coupled)


def with_uncoupled(proof: Proof, program: Program, columns: Indices) -> Proof:
    """Each of the other columns goes by the sign of its cost, and has an empty path in the certificate."""
    if proof.x is None:
        return proof

    def widened(values: Any, fill: int) -> Any:
        wide = np.full(program.size, fill, values.dtype)
        wide[columns] = values
        return wide

    x = (program.linear < 0).astype(float)
    x[columns] = proof.x
    if certificate := proof.certificate:
        scales = widened(certificate.scales, 1) if len(certificate.scales) else certificate.scales
        tail, head = widened(certificate.tail, 0), widened(certificate.head, 0)
        certificate = replace(certificate, tail=tail, head=head, scales=scales)
    return replace(proof, x=x, energy=program.energy(x), certificate=certificate)
