"""How the user's variables and values map to a program's columns."""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from qpb_m2._core import Floats, Indices, Mask, ModelError
from qpb_m2._core.program import Program
from qpb_m2._problem.counts import Counts

Assignment = Mapping[Any, Any]


def _values_in(assignment: Assignment, labels: Sequence[Hashable]) -> list[Any]:
    values = []
    for label in labels:
        try:
            values.append(assignment[label])
        except (KeyError, IndexError, TypeError, ValueError):
            raise ModelError(f"the assignment has no value for variable {label!r}") from None
    return values


@dataclass(frozen=True, eq=False)
class Numbers:
    """Each variable is a number, with one column. A spin s has the column (s + 1) / 2."""

    labels: Sequence[Hashable]
    spin: Mask | None = None

    def encode(self, assignment: Assignment, program: Program) -> Floats:
        values = _values_in(assignment, self.labels)
        strange = {kind for kind in set(map(type, values)) if not issubclass(kind, numbers.Real | np.bool_)}
        given = [np.nan if type(value) in strange else value for value in values] if strange else values
        try:
            x = np.array(given, dtype=float)
        except OverflowError:
            raise ModelError("the assignment holds a value beyond what float64 can hold") from None
        if self.spin is not None:
            x = np.where(self.spin, (x + 1) / 2, x)
        own = slice(len(x))
        valid = (program.lower[own] <= x) & (x <= program.upper[own]) & np.isfinite(x)
        valid &= program.continuous[own] | (x == np.rint(x))
        if not valid.all():
            k = int(valid.argmin())
            raise ModelError(f"variable {self.labels[k]!r} cannot take the value {values[k]!r}")
        return x

    def take(self, columns: Indices) -> "Numbers":
        """The variables of some columns. A column that was no variable of the user's gets a label."""
        labels, size = self.labels, len(self.labels)
        kept = [labels[k] if k < size else ("qpb_m2", "auxiliary", k - size) for k in columns.tolist()]
        return Numbers(kept, None if self.spin is None else np.isin(columns, np.flatnonzero(self.spin)))

    def values(self, x: Floats) -> Floats:
        x = x[: len(self.labels)]
        return x if self.spin is None else np.where(self.spin, 2 * x - 1, x)

    def decode(self, x: Floats, program: Program) -> dict[Any, Any]:
        numbers = self.values(x)
        continuous = program.continuous[: len(numbers)]
        if continuous.any() or (len(numbers) and np.abs(numbers).max() >= np.iinfo(np.int64).max):
            values = [v if real else int(v) for v, real in zip(numbers.tolist(), continuous, strict=True)]
        else:
            values = numbers.astype(np.int64).tolist()
        return dict(zip(self.labels, values, strict=True))


@dataclass(frozen=True, eq=False)
class Choices:
    """Each variable takes one of a list of values, and has a 0/1 column for each of them.

    The program's first constraints, one for each variable, say that exactly one column is 1.
    The next forbid a pair of values each. The last, and any further columns, belong to the `counts`.
    """

    labels: Sequence[Hashable]
    domains: Sequence[Sequence[Hashable]]
    removed: frozenset[tuple[Hashable, Hashable]] = frozenset()  # (variable, value) of infinite cost
    counts: Counts | None = None

    @cached_property
    def starts(self) -> Indices:
        return np.cumsum([0, *map(len, self.domains)])

    def take(self, columns: Indices) -> "Choices":
        """The variables of some columns, which must be all the columns of those variables."""
        values = self.starts[-1]
        kept = np.unique(np.searchsorted(self.starts, columns[columns < values], "right") - 1).tolist()
        counts = self.counts and self.counts.take(columns, values)
        return Choices([self.labels[k] for k in kept], [self.domains[k] for k in kept], self.removed, counts)

    def keeping(self, kept: Mask) -> "Choices":
        """Removes the values of the other columns."""
        domains = [
            tuple(compress(domain, kept[start : start + len(domain)]))
            for domain, start in zip(self.domains, self.starts, strict=False)
        ]
        return Choices(self.labels, domains, frozenset(compress(self.literals(), ~kept)))

    def literal(self, column: int) -> tuple[Hashable, Hashable]:
        variable = int(np.searchsorted(self.starts, column, "right")) - 1
        return self.labels[variable], self.domains[variable][column - self.starts[variable]]

    def literals(self) -> list[tuple[Hashable, Hashable]]:
        """The (variable, value) of each column."""
        return [
            (label, value)
            for label, domain in zip(self.labels, self.domains, strict=True)
            for value in domain
        ]

    def encode(self, assignment: Assignment, program: Program) -> Floats:
        """A removed value sets no column, which violates its variable's constraint."""
        x = np.zeros(self.starts[-1])
        values = _values_in(assignment, self.labels)
        for label, value, domain, start in zip(self.labels, values, self.domains, self.starts, strict=False):
            if isinstance(value, Hashable) and value in domain:
                x[start + domain.index(value)] = 1
            elif not isinstance(value, Hashable) or (label, value) not in self.removed:
                raise ModelError(f"variable {label!r} cannot take the value {value!r}")
        return self.completed(x)

    def completed(self, x: Floats) -> Floats:
        """The point whose counts cost just what the values taken make them."""
        own = x[: self.starts[-1]]
        return np.r_[own, self.counts.at(own)] if self.counts else x

    def decode(self, x: Floats, program: Program) -> dict[Any, Any]:
        cases = (np.flatnonzero(x[: self.starts[-1]]) - self.starts[:-1]).tolist()
        return {
            label: domain[case] for label, domain, case in zip(self.labels, self.domains, cases, strict=True)
        }
