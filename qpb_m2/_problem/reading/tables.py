"""Reads cost tables: a binary valued constraint satisfaction problem."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, starmap
from typing import Any

import numpy as np

from qpb_m2._core import Floats, Indices, ModelError
from qpb_m2._core.program import ROUNDOFF, Constraints, Couplings, Namer, Program, Rows, to_floats
from qpb_m2._problem import Choices
from qpb_m2._problem.reading.matrices import flatten_table


def read_tables(unary: Any, binary: Any, offset: float, forbidding: float) -> tuple[Choices, Program]:
    """`forbidding` is the infinite cost that rules a value or a pair out."""
    if isinstance(unary, Sequence | np.ndarray) and not isinstance(unary, str | bytes):
        unary = dict(enumerate(unary))
    for symbol, given in (("unary", unary), ("binary", binary)):
        if not isinstance(given, Mapping):
            raise ModelError(f"{symbol} must be a dict, not {type(given).__name__}")

    read = [_read_unary(variable, costs, forbidding) for variable, costs in unary.items()]
    choices = Choices(tuple(unary), [tuple(values) for values, _ in read])
    columns = dict(zip(unary, starmap(range, pairwise(choices.starts)), strict=True))
    tables = [_read_table(pair, table, columns, forbidding) for pair, table in binary.items()]
    blank = (np.empty(0, int), np.empty(0, int), np.empty(0), ROUNDOFF)
    first, second, cost, precisions = zip(blank, *tables, strict=True)
    entries = np.concatenate(first), np.concatenate(second), np.concatenate(cost)
    linear = np.concatenate([np.empty(0), *(costs for _, costs in read)])
    return table_program(choices, offset, linear, entries, max(precisions))


def table_program(
    choices: Choices,
    offset: float,
    linear: Floats,
    entries: tuple[Indices, Indices, Floats],
    precision: float = ROUNDOFF,
) -> tuple[Choices, Program]:
    """Removes the values of infinite cost, and turns infinite entries into constraints."""
    first, second, cost = entries
    if not (kept := np.isfinite(linear)).all():
        choices, linear = choices.keeping(kept), linear[kept]
        present, position = kept[first] & kept[second], np.cumsum(kept) - 1
        first, second, cost = position[first[present]], position[second[present]], cost[present]
    pairs = np.empty((0, 2), int)
    if not (finite := np.isfinite(cost)).all():
        pairs = np.unique(np.sort(np.c_[first[~finite], second[~finite]]), axis=0)
        first, second, cost = first[finite], second[finite], cost[finite]
    couplings = Couplings.read(len(linear), "entries", first, second, cost, precision)[0]
    return choices, replace(Program.qubo(offset, linear, couplings), constraints=_constraints(choices, pairs))


def _constraints(choices: Choices, forbidden: Indices) -> Constraints:
    """Each variable takes one value, and at most one of each forbidden pair of columns is taken."""
    size = choices.starts[-1]
    starts = np.r_[choices.starts, size + 2 * np.arange(1, len(forbidden) + 1)]
    members = np.r_[np.arange(size), forbidden.ravel()]
    literals = choices.literals() if len(forbidden) else []
    labels = [*choices.labels, *((literals[a], literals[b]) for a, b in forbidden.tolist())]
    lower = np.r_[np.ones(len(choices.labels)), np.full(len(forbidden), -np.inf)]
    rows = Rows(starts.astype(np.int64), members.astype(np.int32), np.ones(len(members)))
    return Constraints(rows, lower, np.ones(len(lower)), labels)


def read_costs(given: Any, name: Namer, forbidding: float) -> tuple[Floats, float]:
    costs, precision = to_floats(given, name)
    valid = np.isfinite(costs) | (costs == forbidding)
    if not valid.all():
        k = int(valid.argmin())
        raise ModelError(f"{name(k)} is {costs[k]}; a cost must be finite, or {forbidding} to forbid")
    return costs, precision


def _read_unary(variable: Hashable, costs: Any, forbidding: float) -> tuple[Sequence[Hashable], Floats]:
    values: Sequence[Hashable]
    if isinstance(costs, Mapping):
        values, costs = list(costs), list(costs.values())
    elif (isinstance(costs, Sequence) and not isinstance(costs, str | bytes)) or np.ndim(costs) == 1:
        values = range(len(costs))
    else:
        raise ModelError(f"unary[{variable!r}] must be a list of costs or a dict from value to cost")
    return values, read_costs(costs, lambda k: f"unary[{variable!r}][{values[k]!r}]", forbidding)[0]


def _read_table(
    pair: Any, table: Any, columns: Mapping[Hashable, range], forbidding: float
) -> tuple[Indices, Indices, Floats, float]:
    """The nonzero entries, by their two columns, and the roundoff of their type."""
    if not isinstance(pair, tuple) or len(pair) != 2:
        raise ModelError(f"binary has the key {pair!r}, which is not a pair (u, v)")
    symbol = f"binary[{pair!r}]"
    for variable in pair:
        if variable not in columns:
            raise ModelError(f"{symbol} names the unknown variable {variable!r}; give it an entry in unary")
    if pair[0] == pair[1]:
        raise ModelError(f"{symbol} pairs a variable with itself; put those costs in unary")
    down, across = columns[pair[0]], columns[pair[1]]
    given, shape = flatten_table(table, symbol)
    if shape != (len(down), len(across)) and (len(down) or shape[:1] != (0,)):
        raise ModelError(
            f"{symbol} has shape {shape}, but its variables have {len(down)} and {len(across)} values"
        )
    costs, precision = read_costs(given, lambda k: f"{symbol}[{k // shape[1]}][{k % shape[1]}]", forbidding)
    nonzero = np.flatnonzero(costs)
    row, column = np.divmod(nonzero, len(across))
    return down.start + row, across.start + column, costs[nonzero], precision
