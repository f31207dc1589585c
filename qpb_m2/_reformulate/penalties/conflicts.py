"""Couplings so strong that some optimum never pays them, as constraints on cliques.

Call a column *on* at the value that it does not prefer. If a coupling of two columns that are on outweighs
all that one of them can gain, switching that one off loses nothing. Such moves only switch columns off, so
they end at an optimum that pays none of these couplings.
"""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Deadline, Floats, Mask
from qpb_m2._core.program import Constraints, Couplings, Program, Rows, sum_by
from qpb_m2._reformulate.penalties import kernel
from qpb_m2._reformulate.penalties.merging import WithoutSlacks, without_slacks
from qpb_m2._reformulate.penalties.penalties import Penalties
from qpb_m2._reformulate.penalties.recovery import Recovery
from qpb_m2._reformulate.penalties.targets import usual_point

MAX_CHANCE_COEFFICIENT = 4
"""Overlapping cliques can pass for a row with small coefficients, but not for one with larger ones."""


class Conflicts(NamedTuple):
    graph: sp.csr_array  # each pair in both directions
    off: Floats  # by column

    def among(self, rows: Rows) -> tuple[Floats, Mask]:
        """For each row: the share of its pairs in conflict, and whether it counts the members of a clique."""
        turned, lengths = rows.values * (1 - 2 * self.off)[rows.columns], rows.lengths()
        is_small = rows.all(np.abs(turned) <= MAX_CHANCE_COEFFICIENT) & (lengths > 1)
        members, share = abs(rows.signs().matrix(len(self.off))[is_small]), np.zeros(len(lengths))
        share[is_small] = (members @ self.graph).multiply(members).sum(axis=1) / (lengths * (lengths - 1))[
            is_small
        ]
        return share, (share == 1) & (rows.all(turned == 1) | rows.all(turned == -1))


def conflicts_of(recovery: Recovery, deadline: Deadline) -> Conflicts | None:
    """None unless some lie outside the rows, or make a row that says "at most one"."""
    qubo, program = recovery.original, recovery.program
    is_half, rest = program.squares.shift % 1 == 0.5, program.couplings
    if not qubo.is_qubo or not (len(rest.values) or is_half.any()):
        return None
    deadline.check(len(qubo.couplings.values))
    off = np.floor(usual_point(qubo))
    conflicts = Conflicts(_conflicts(qubo, off), off)
    if len(rest.values) and conflicts.graph[rest.rows(), rest.columns].any():
        return conflicts
    return conflicts if (conflicts.among(program.squares.rows)[1] & is_half).any() else None


def with_conflicts(penalties: Penalties, conflicts: Conflicts, deadline: Deadline) -> WithoutSlacks:
    """The same optimum, with at most one column on in each clique. Other points may be lost."""
    share, is_clique = conflicts.among(penalties.found.rows)
    is_chance = (share > 0.5) & ~is_clique
    recovery, is_clique = penalties.only(~is_chance).recovery, is_clique[~is_chance]
    slacks = [slack for slack in recovery.slacks if not is_clique[slack.row]]
    form = without_slacks(replace(recovery, slacks=slacks))
    program = form.program
    graph = conflicts.graph[form.kept][:, form.kept]
    graph.resize((program.size, program.size))
    off = np.pad(conflicts.off[form.kept], (0, program.size - len(form.kept)))
    sign = 1 - 2 * off

    first, second, value = program.couplings.rows(), program.couplings.columns, program.couplings.values
    is_settled = graph[first, second] > 0 if len(value) else np.empty(0, bool)
    _, is_inside = Conflicts(graph, off).among(program.squares.rows)
    starts, members = kernel.cover_with_cliques(Rows.of(graph), deadline)
    cover = sp.csr_array((np.ones(len(members)), members, starts), shape=(len(starts) - 1, program.size))
    cliques = sp.vstack([cover, abs(program.squares.rows.matrix(program.size)[is_inside])]) @ sp.diags_array(
        sign
    )
    count = cliques.shape[0]
    added = Constraints(Rows.of(cliques), np.full(count, -np.inf), 1 + cliques @ off, range(count))
    linear, constant = _as_linear(program, is_settled, is_inside, off)
    kept = ~is_settled
    program = replace(
        program,
        linear=linear,
        couplings=Couplings.read(
            program.size, "entries", first[kept], second[kept], value[kept], program.couplings.precision
        )[0],
        squares=program.squares.take(~is_inside, program.size),
        constraints=program.constraints.extended(added, program.size),
    )
    return replace(form, program=program, constant=form.constant + constant)


def _conflicts(qubo: Program, off: Floats) -> sp.csr_array:
    """Each pair in both directions."""
    sign, first, second = 1 - 2 * off, qubo.couplings.rows(), qubo.couplings.columns
    value = qubo.couplings.values * sign[first] * sign[second]
    helped = replace(qubo.couplings, values=np.minimum(value, 0)).mass()
    gain = helped - sign * qubo.evaluate(off).gradient.sum(axis=1)
    is_conflict = (value > 0) & (value >= np.minimum(gain[first], gain[second]))
    pairs = sp.csr_array(
        (np.ones(is_conflict.sum()), (first[is_conflict], second[is_conflict])), shape=(qubo.size, qubo.size)
    )
    return sp.csr_array(pairs + pairs.T)


def _as_linear(program: Program, is_settled: Mask, is_inside: Mask, off: Floats) -> tuple[Floats, Fraction]:
    """With at most one of its columns on, a term is what the single switches from `off` make it."""
    couplings, squares = program.couplings, program.squares.take(is_inside, program.size)
    values = np.where(is_settled, couplings.values, 0.0)
    taken = replace(
        program,
        linear=np.zeros(program.size),
        diagonal=np.zeros(program.size),
        couplings=replace(couplings, values=values),
        squares=squares,
    )
    curvature = sum_by(squares.rows.columns, squares.weight[squares.rows.owners()], program.size)
    slope = taken.evaluate(off).gradient.sum(axis=1) + (1 - 2 * off) * curvature
    at_off = Program.qubo(0.0, slope, Couplings.none(program.size)).precise_energy(off)
    return program.linear + slope, taken.precise_energy(off) - at_off
