"""Reads costs on how many of some values are taken, and gives them columns and rows.

A convex cost is its least value, plus a step for each unit that the count lies above or below that. The
nearer steps are the cheaper, so they need no order, and the row stays an edge of a network. Any other cost
gets a 0/1 column for each number, of which one is taken.
"""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, ModelError
from qpb_m2._core.program import ALLOWANCE, ROUNDOFF, Constraints, Extent, Program, Rows
from qpb_m2._problem import Choices, Counts
from qpb_m2._problem.reading.tables import read_costs


class _Columns(NamedTuple):
    """For one count. Its members, plus `factor` times these columns, add up to `level`."""

    level: float
    constant: float
    start: Floats  # these three as in `Counts`
    way: Floats
    width: Floats
    cost: Floats

    @property
    def factor(self) -> Floats:
        return -np.where(self.way == 0, self.start, self.way)


def with_counts(choices: Choices, program: Program, counts: Any, sign: float) -> tuple[Choices, Program]:
    """`sign` is -1 if the costs are to be maximised."""
    if not isinstance(counts, Iterable) or isinstance(counts, str | bytes | Mapping):
        raise ModelError(f"counts must be a list of pairs (members, costs), not {type(counts).__name__}")
    if not (entries := list(counts)):
        return choices, program
    column_of = {literal: column for column, literal in enumerate(choices.literals())}
    members, parts = [], []
    for number, entry in enumerate(entries):
        columns, costs = _read_count(entry, f"counts[{number}]", choices, column_of, sign)
        members.append(columns)
        parts.append(_columns_for(_where_reachable(costs, columns, choices)))

    starts, flat = np.cumsum([0, *map(len, members)]), np.concatenate(members)
    rows = Rows(starts.astype(np.int64), flat.astype(np.int32), np.ones(len(flat)))
    owner = np.repeat(np.arange(len(parts)), [len(part.cost) for part in parts])
    start, way, width, cost = (np.concatenate(field) for field in list(zip(*parts, strict=True))[2:])
    size, zeros = program.size + len(owner), np.zeros(len(owner))
    try:
        offset = math.fsum([program.offset, *(sign * part.constant for part in parts)])
    except OverflowError:
        offset = math.inf  # `require_representable` says so
    widened = Program(
        offset,
        np.r_[program.linear, sign * cost],
        np.zeros(size),
        program.couplings.widened(size),
        np.r_[program.lower, zeros],
        np.r_[program.upper, width],
        np.zeros(size, bool),
        constraints=program.constraints.extended(_constraints(rows.matrix(program.size), parts), size),
    )
    return replace(choices, counts=Counts(rows, owner, start, way, width)), widened


def _read_count(
    entry: Any, symbol: str, choices: Choices, column_of: Mapping[Any, int], sign: float
) -> tuple[Any, Floats]:
    """The members' columns in order, and the costs to be minimised."""
    if not isinstance(entry, Sequence) or len(entry) != 2 or not isinstance(entry[0], Iterable):
        raise ModelError(f"{symbol} must be a pair (members, costs)")
    pairs: dict[tuple[Hashable, Hashable], None] = {}
    for given in entry[0]:
        pair: Any = tuple(given) if isinstance(given, list) else given
        try:
            is_known = pair in column_of or pair in choices.removed
        except TypeError:
            is_known = False
        if not is_known:
            raise ModelError(f"{symbol} has the member {given!r}, which is no (variable, value) of unary")
        if pair in pairs:
            raise ModelError(f"{symbol} has the member {given!r} twice")
        pairs[pair] = None

    listed = entry[1]
    if not (isinstance(listed, Sequence) or np.ndim(listed) == 1) or isinstance(listed, str | bytes):
        raise ModelError(f"the costs of {symbol} must be a list, not {type(listed).__name__}")
    # No more members can be taken than they have variables, so a list may end there.
    if len(listed) - 1 not in (len(pairs), len({variable for variable, _ in pairs})):
        raise ModelError(
            f"{symbol} has {len(pairs)} members, so it needs {len(pairs) + 1} costs, not {len(listed)}"
        )
    costs, _ = read_costs(listed, lambda k: f"the cost of {k} in {symbol}", sign * math.inf)
    return np.array(sorted(column_of[pair] for pair in pairs if pair in column_of), int), sign * costs


def _where_reachable(costs: Floats, columns: Any, choices: Choices) -> Floats:
    """Infinite at the numbers that no assignment reaches, since those must not spoil convexity."""
    variables, inside = np.unique(np.searchsorted(choices.starts, columns, "right"), return_counts=True)
    always = np.count_nonzero(inside == choices.starts[variables] - choices.starts[variables - 1])
    number = np.arange(len(costs))
    return np.where((always <= number) & (number <= len(variables)), costs, np.inf)


def _columns_for(costs: Floats) -> _Columns:
    allowed = np.flatnonzero(np.isfinite(costs))
    if not len(allowed):
        return _Columns(-1.0, 0.0, *np.empty((4, 0)))
    best = int(costs.argmin())
    if len(allowed) == allowed[-1] - allowed[0] + 1:
        above, below = _slopes(costs[best : allowed[-1] + 1]), _slopes(costs[allowed[0] : best + 1][::-1])
        if above is not None and below is not None:
            steps = np.c_[_steps(above, best, 1), _steps(below, best, -1)]
            return _Columns(best, float(costs[best]), *steps)
    return _Columns(
        0.0, 0.0, allowed.astype(float), np.zeros(len(allowed)), np.ones(len(allowed)), costs[allowed]
    )


def _slopes(costs: Floats) -> Floats | None:
    """From the least cost outwards, if they never fall. Rounding may make even steps, as of 0.1, dip."""
    with np.errstate(over="ignore"):
        slopes = np.diff(costs)
    if (slopes[1:] >= slopes[:-1]).all():
        return slopes
    if Extent.of(np.ascontiguousarray(costs)).is_exact() or not np.isfinite(slopes).all():
        return None
    from scipy.optimize import isotonic_regression  # slow to load, and seldom needed

    rising = isotonic_regression(slopes).x
    moved, sizes = np.abs(np.cumsum(rising - slopes)), np.abs(costs[1:]) + abs(costs[0])
    return rising if (moved <= ALLOWANCE * ROUNDOFF * sizes).all() else None


def _steps(slopes: Floats, best: int, way: int) -> Floats:
    """The start, way, width and cost of each run of equal slopes."""
    cost, first, width = np.unique(slopes, return_index=True, return_counts=True)
    return np.array([best + way * first, np.full(len(cost), way), width, cost], float)


def _constraints(members: sp.csr_array, parts: list[_Columns]) -> Constraints:
    """A row for each count, and one more for each that has a column for every number."""
    starts = np.cumsum([0, *(len(part.cost) for part in parts)])
    factors = np.concatenate([part.factor for part in parts])
    extra = sp.csr_array((factors, np.arange(len(factors)), starts), shape=(len(parts), len(factors)))
    listed = [number for number, part in enumerate(parts) if (part.way == 0).any()]
    one_of = sp.csr_array((np.ones(len(factors)), extra.indices, starts), shape=extra.shape)[listed]
    rows = sp.block_array([[members, extra], [sp.csr_array((len(listed), members.shape[1])), one_of]])
    levels = np.r_[[part.level for part in parts], np.ones(len(listed))]
    labels = [f"counts[{number}]" for number in [*range(len(parts)), *listed]]
    return Constraints(Rows.of(rows), levels, levels, labels)
