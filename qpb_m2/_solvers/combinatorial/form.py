"""A 0/1 program as a choice of items, if its rows and penalties only count them."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Deadline, Floats, Indices, Mask
from qpb_m2._core.program import ALLOWANCE, ROUNDOFF, Extent, Program
from qpb_m2._reformulate.penalties import Penalties
from qpb_m2._solvers.combinatorial.choice import Choice, Kind, among, renumbered
from qpb_m2._solvers.combinatorial.exactness import MARGIN, with_exact_counts
from qpb_m2._solvers.combinatorial.lines import Items, Lines, items_of

MAX_FORBIDDEN = 5_000_000
"""Pairs, from the rows that are neither groups nor resources."""

MAX_IN_CONFLICTS = 4_096
"""Items. A cover by cliques closes no larger graph that presolve and a host do not."""

CREDIBLE = 4
"""The weights of one model's penalties are mostly within this factor."""

SAMPLE, MOSTLY = 200, 0.9
"""Couplings, and the share that must look like conflicts. The others may be of items that gain nothing."""

PASSES = 2
"""A step here takes about as long for each coupling as so many of the deadline's items."""

GROUPED = 0.5
"""Of the items, at least. The others are better served by the semidefinite bound."""


@dataclass(frozen=True, eq=False)
class Form:
    """The program's optimum is at least the choice's, plus the constant, less `doubt`."""

    choice: Choice
    off: Floats  # by column: its value while its item is not taken, or if it has none
    constant: Fraction
    doubt: float
    noise: Floats  # by item: the rounding that the input's cost may carry
    rounding: float = 0.0

    def completed(self, x: Floats) -> Floats:
        whole = self.off.copy()
        whole[self.choice.columns] = x[self.choice.columns]
        return whole


class _Costs(NamedTuple):
    """By item, as in a `Choice`."""

    columns: Indices
    linear: Floats
    pairs: sp.csr_array
    noise: Floats

    def take(self, items: Indices) -> "_Costs":
        return _Costs(self.columns[items], self.linear[items], among(self.pairs, items), self.noise[items])


def is_countable(program: Program) -> bool:
    return bool(program.binary.all() and program.countable_rows()[program.is_binding].all())


def form_of(penalties: Penalties, x: Floats, deadline: Deadline) -> Form | None:
    """`x` is a good point. None if there are other rows, or if the penalties are too weak to go by."""
    program = penalties.program
    if not (is_countable(program) and program.is_feasible(x) and (items := items_of(penalties, x))):
        return None
    lines = items.lines
    is_grouped = len(np.unique(lines.members.indices)) > GROUPED * np.count_nonzero(items.is_free)
    if not (is_grouped or _looks_like_conflicts(program, items.off)):
        return None
    deadline.check(PASSES * (len(program.couplings.values) + program.expansion_size()))
    costs, doubt = _costs_of(program, items)
    if not len(costs.columns):
        return None
    lines = lines.on(costs.columns)
    found = _as_conflicts(costs, lines)
    for credible in _ever_fewer(lines):
        deadline.check(0 if found else PASSES * costs.pairs.nnz / 2)
        found = found or _in_groups(costs, credible)
    if not found:
        return None
    choice, lost = found
    noise = costs.noise[np.searchsorted(costs.columns, choice.columns)]
    return Form(choice, items.off, program.precise_energy(items.off), doubt + lost, noise)


def _looks_like_conflicts(program: Program, off: Floats) -> bool:
    """From a sample of the couplings, which spares any other model a copy of them all."""
    couplings, sign = program.couplings, 1 - 2 * off
    sample = np.arange(0, len(couplings.values), 1 + len(couplings.values) // SAMPLE)
    if program.size > MAX_IN_CONFLICTS or not len(sample):
        return program.size <= MAX_IN_CONFLICTS
    first, second = np.searchsorted(couplings.starts, sample, "right") - 1, couplings.columns[sample]
    gain = -sign * program.evaluate(off).gradient[:, 0]
    costs = couplings.values[sample] * sign[first] * sign[second]
    return bool(np.mean(costs > np.minimum(gain[first], gain[second]).clip(min=0) / 2) > MOSTLY)


def _ever_fewer(lines: Lines) -> list[Lines]:
    """Dense costs have squares by chance. So all lines, then only the heaviest soft ones, and then none."""
    heaviest = lines.weight[lines.is_soft].max(initial=0)
    masks = [lines.weight >= least for least in (0, heaviest / CREDIBLE, np.inf)]
    return [lines.take(mask) for mask in {int(mask.sum()): mask for mask in masks if mask.any()}.values()]


def _costs_of(program: Program, items: Items) -> tuple[_Costs, float]:
    """Without the items that can gain nothing, and with what rounding has lost."""
    flat, sign = program.expanded(), 1 - 2 * items.off
    doubt = 0.0
    if program.squares:
        doubt = 2 * program.expansion_error(np.ones(len(program.squares), bool), np.ones(program.size))
    high, low = flat.evaluate(items.off).gradient.T
    linear = sign * (high + low)
    doubt += MARGIN * float(np.abs(high - sign * linear + low).sum())
    pairs, noise = flat.couplings.symmetric(), ALLOWANCE * program.roundoff * program.mass()
    pairs.data *= np.repeat(sign, np.diff(pairs.indptr)) * sign[pairs.indices]
    pairs.sort_indices()

    gain = -linear - MARGIN * pairs.minimum(0).sum(axis=1)
    is_needed = (items.lines.least > 0) @ items.lines.members > 0
    is_useless = items.is_free & ~is_needed & (gain <= noise)
    doubt += MARGIN * float(gain[is_useless].clip(min=0).sum())
    costs = _Costs(np.arange(program.size), linear, pairs, noise)
    return costs.take(np.flatnonzero(items.is_free & ~is_useless)), doubt


def _as_conflicts(costs: _Costs, lines: Lines) -> tuple[Choice, float] | None:
    """If each coupling costs all that one of its items gains, some optimum pays none."""
    hard, size = lines.take(~lines.is_soft), len(costs.columns)
    if size > MAX_IN_CONFLICTS or hard.least.any() or (hard.most != 1).any():
        return None
    if (costs.pairs.data < 0).any() or (costs.linear >= 0).any():
        return None
    if (pairs := _with_forbidden(costs.pairs, hard)) is None:
        return None
    first = np.repeat(np.arange(size), np.diff(pairs.indptr))
    short = (-np.maximum(costs.linear[first], costs.linear[pairs.indices]) - pairs.data).clip(min=0)
    if (short > costs.noise[first] + costs.noise[pairs.indices]).any():
        return None
    counts = np.zeros(size, int), np.ones(size, int)
    choice = Choice(Kind.CONFLICTS, costs.columns, costs.linear, pairs, np.arange(size), *counts)
    return choice, float(short.sum())


def _in_groups(costs: _Costs, lines: Lines) -> tuple[Choice, float] | None:
    """A hard row that is no line of the choice only forbids pairs. A soft one stays among the couplings."""
    is_needed = (lines.least > 0) @ lines.members > 0
    for kind, chosen in _layouts(lines):
        is_left = ~lines.is_soft & ~np.isin(np.arange(len(lines.most)), chosen)
        if (lines.most[is_left] > 1).any() or (lines.least[is_left] > 0).any():
            continue
        if (pairs := _with_forbidden(costs.pairs, lines.take(is_left))) is None:
            continue
        order = np.argsort(chosen[0], kind="stable")
        ordered, chosen = costs._replace(pairs=pairs).take(order), [line[order] for line in chosen]
        is_soft = [(line >= 0) & lines.is_soft[line] for line in chosen]
        roundoff = 0.0 if Extent.of(costs.linear, costs.pairs.data).sums_exactly() else ROUNDOFF
        choice = _choice_of(kind, ordered, lines, chosen)
        if found := with_exact_counts(choice, is_soft, is_needed[order], ordered.noise, roundoff):
            return found
    return None


def _layouts(lines: Lines) -> list[tuple[Kind, list[Indices]]]:
    """Each item's line as a group, or -1, and as a resource. The layouts that bound better come first."""
    group = lines.disjoint(np.ones(len(lines.most), bool))
    if (group >= 0).mean() <= GROUPED:
        return []
    if (lines.most[group[group >= 0]] > 1).any():
        return [(Kind.SELECTION, [group])]
    is_open: Mask = (lines.most == 1) & ~np.isin(np.arange(len(lines.most)), group)
    resource = lines.disjoint(is_open)
    is_grid = min(group.min(), resource.min()) >= 0
    if not is_grid or len(np.unique(group * len(is_open) + resource)) < len(group):
        return [(Kind.TABLES, [group])]
    sides = sorted([group, resource], key=lambda line: len(np.unique(line)))
    if lines.least[sides[0]].min() < lines.least[sides[1]].min():
        sides.reverse()
    return [(Kind.ASSIGNMENT, sides), (Kind.TABLES, [group])]


def _choice_of(kind: Kind, costs: _Costs, lines: Lines, chosen: list[Indices]) -> Choice:
    """The items in no line come first. A selection has them in one group, and tables one for each."""
    loose = np.count_nonzero(chosen[0] < 0)
    used, group = np.unique(chosen[0][loose:], return_inverse=True)
    own = np.zeros(loose, int) if kind is Kind.SELECTION else np.arange(loose)
    widths = np.bincount(own)
    least, most = np.r_[0 * widths, lines.least[used]], np.r_[widths, lines.most[used]]
    resource = renumbered(chosen[1]) if kind is Kind.ASSIGNMENT else None
    return Choice(kind, *costs[:3], np.r_[own, group + len(widths)], least, most, resource)


def _with_forbidden(pairs: sp.csr_array, lines: Lines) -> sp.csr_array | None:
    """For lines of at most one item. None if they have too many pairs."""
    if not lines.members.nnz:
        return pairs
    if np.sum(np.diff(lines.members.indptr) ** 2.0) > MAX_FORBIDDEN:
        return None
    above = sp.csr_array(sp.triu(lines.members.T @ lines.members, 1))
    above.data[:] = np.inf
    return sp.csr_array(pairs + above + above.T).sorted_indices()
