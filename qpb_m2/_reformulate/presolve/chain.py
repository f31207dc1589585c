"""Applies the reductions until none does anything, and undoes them in reverse."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from qpb_m2._core import Deadline, Indices
from qpb_m2._core.program import EXACT_INTEGERS, Program
from qpb_m2._reformulate.presolve.components import solve_components
from qpb_m2._reformulate.presolve.elimination import eliminate
from qpb_m2._reformulate.presolve.persistency import fix_persistent
from qpb_m2._reformulate.presolve.pieces import replace_pieces
from qpb_m2._reformulate.presolve.reduction import Reduction, Samples, Undo

Rule = Callable[[Program, Deadline], Reduction | None]

RULES: list[tuple[str, Rule]] = [
    ("components", solve_components),
    ("elimination", partial(eliminate, neighbours=1)),
    ("pieces", partial(replace_pieces, hinges=1)),
    ("persistency", fix_persistent),
    ("pieces", partial(replace_pieces, hinges=2)),
    ("elimination", partial(eliminate, neighbours=2)),
]
"""After any success the list starts again. The first four only remove variables and change linear terms,
which never takes a model out of the class. The last two add couplings, so they wait for the others."""

SLOW_SHARE, SLOW_STEPS, SLOW_WORK = 0.01, 10, 500_000
"""A step that removes under 1% is slow, and peeling a long chain that way would take quadratic time.
A rule is given up after this many slow steps, and as many more as read this many terms in all."""


class Step(NamedTuple):
    rule: str
    size: int  # before it
    kept: Indices
    undo: Undo


def postsolve(steps: list[Step], samples: Samples) -> Samples:
    for step in reversed(steps):
        wider = np.zeros((len(samples), step.size), samples.dtype)
        wider[:, step.kept] = samples
        step.undo.fill(wider)
        samples = wider
    return samples


@dataclass(frozen=True, eq=False)
class Chain:
    program: Program  # what is left
    columns: Indices  # of the original, that are left
    steps: list[Step]
    gap: float

    def postsolve(self, samples: Samples) -> Samples:
        return postsolve(self.steps, samples)

    def then(self, rule: str, reduction: Reduction) -> "Chain":
        steps = [*self.steps, Step(rule, self.program.size, reduction.kept, reduction.undo)]
        return Chain(reduction.program, self.columns[reduction.kept], steps, self.gap + reduction.gap)

    def removed(self) -> dict[str, Indices]:
        """The original columns that each rule removed."""
        none = np.empty(0, int)
        found = {rule: [none] for rule, _ in RULES}
        columns = np.arange(self.steps[0].size if self.steps else 0)
        for step in self.steps:
            found[step.rule].append(np.delete(columns, step.kept))
            columns = columns[step.kept]
        return {rule: np.sort(np.concatenate(parts)) for rule, parts in found.items()}


def unreduced(program: Program) -> Chain:
    return Chain(program, np.arange(program.size), [], 0.0)


def reduce(chain: Chain, deadline: Deadline) -> Chain:
    """Goes on from a chain. When time runs out, the reductions made so far stand."""
    if has_false_constant(program := chain.program):
        return chain
    steps = SLOW_STEPS + SLOW_WORK // (1 + program.size + len(program.couplings.values))
    patience, position, limit = dict.fromkeys(RULES, steps), 0, _limit_of_exact_sums(program)
    with suppress(TimeoutError):
        while (program := chain.program).size and position < (len(RULES) if program.is_qubo else 1):
            deadline.check(program.size + len(program.couplings.values))
            name, rule = entry = RULES[position]
            reduction = rule(program, deadline) if patience[entry] else None
            if reduction and (not position or _fits(limit, program, reduction.program)):
                patience[entry] -= len(reduction.kept) > (1 - SLOW_SHARE) * program.size
                chain, position = chain.then(name, reduction), 0
            else:
                position += 1
    return chain


def _limit_of_exact_sums(program: Program) -> float | None:
    """For an exact QUBO whose coefficients could add up to more than float64 holds exactly: that amount."""
    own, coupled = program.own_extent, program.couplings.extent
    limit = EXACT_INTEGERS * min(own.grid, coupled.grid)
    return limit if program.is_qubo and own.total + coupled.total >= limit and not program.roundoff else None


def _fits(limit: float | None, *programs: Program) -> bool:
    """Exact data has no allowance, so no rule may add up a column's coefficients beyond the limit."""
    return limit is None or all((program.mass() < limit).all() for program in programs)


def has_false_constant(program: Program) -> bool:
    """A false constant constraint belongs to no component, and must not get lost."""
    if program.is_qubo:
        return False
    constraints = program.constraints
    is_constant = (constraints.rows.lengths() == 0) & constraints.is_linear
    return bool((is_constant & constraints.violated(np.zeros(program.size), program.continuous)).any())
