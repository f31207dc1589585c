"""Solves the connected components that are networks."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from qpb_m2._core import Deadline, Indices, Mask
from qpb_m2._core.program import Couplings, Program
from qpb_m2._network import decompose_components, unrealizable
from qpb_m2._network.flow import coupled_part, is_mostly_uncoupled, merge_bits, prove
from qpb_m2._reformulate.presolve.reduction import Fixed, Reduction, fix

MAX_TRIALS = 64
"""Components with constraints or squares are tried in ever smaller batches, in at most this many flows."""


def outside_class(couplings: Couplings, label: Indices, count: int, deadline: Deadline) -> Mask:
    """For each of `count` sets of columns, with no couplings between sets: whether it is out of the class."""
    outside = np.zeros(count, bool)
    if couplings.size:
        cuts, failed = decompose_components(couplings, label, deadline)
        outside[: len(failed)] = failed
        if not failed.all():
            outside[label[unrealizable(cuts.rows, couplings.size, deadline)]] = True
    return outside


def solve_components(program: Program, deadline: Deadline) -> Reduction | None:
    if is_mostly_uncoupled(program):
        is_alone = np.ones(program.size, bool)
        is_alone[coupled_part(program)[1]] = False
        alone = np.flatnonzero(is_alone)
        return fix(program, alone, (program.linear[alone] < 0).astype(float))
    component = components_of(program)
    count = int(component.max()) + 1
    if program.is_qubo:
        plain = ~outside_class(program.couplings, component, count, deadline)
        coded = np.zeros(count, bool)
        if not plain.all() and (merged := merge_bits(program, deadline)):
            label = np.empty(merged.program.size, int)
            label[merged.column] = component
            coded = ~outside_class(merged.program.couplings, label, count, deadline) & ~plain
        batches = [np.flatnonzero(chosen) for chosen in (plain, coded) if chosen.any()]
    else:
        batches = [np.arange(count)]

    x, solved, offset, gap = np.zeros(program.size), np.zeros(program.size, bool), program.offset, 0.0
    for trial, batch in enumerate(batches):  # grows as batches are halved
        inside = np.isin(component, batch)
        proof = prove(program.take(inside, 0.0), deadline)
        if proof.is_optimal:
            x[inside], solved[inside] = proof.x, True
            offset, gap = offset + proof.energy, gap + proof.gap
        elif len(batch) > 1 and trial < MAX_TRIALS // 2:
            batches += np.array_split(batch, 2)
    if not solved.any():
        return None
    fixed = Fixed(np.flatnonzero(solved), x[solved])
    return Reduction(program.take(~solved, offset), np.flatnonzero(~solved), fixed, gap)


def components_of(program: Program) -> Indices:
    """The connected component of each column, through couplings, squares and constraints."""
    if program.is_qubo:
        return program.couplings.components()
    row, first, second, _ = program.constraints.products
    links = abs(program.constraints.rows.matrix(program.size))
    for end in (first, second):
        links += sp.csr_array((np.ones(len(row)), (row, end)), shape=links.shape)
    rows = sp.vstack([program.squares.rows.matrix(program.size), links])
    graph = sp.block_array([[program.couplings.matrix(), sp.csr_array(rows.T.shape)], [rows, None]])
    return np.unique(connected_components(graph, directed=False)[1][: program.size], return_inverse=True)[1]
