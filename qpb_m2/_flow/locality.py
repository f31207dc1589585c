"""Renumbers a large sparse QUBO so that coupled columns lie close in memory.

In a shuffled model of a million variables nearly every step of every stage would miss the cache.
"""

from dataclasses import replace

import numpy as np

from qpb_m2._flow.proof import Proof
from qpb_m2._native import Indices
from qpb_m2._program import Program

MIN_COLUMNS = 2**16
MAX_COUPLINGS_PER_COLUMN = 64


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
