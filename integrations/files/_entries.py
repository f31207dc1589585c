"""The lines `i j value` of a file, as a model."""

from collections.abc import Hashable, Sequence

import numpy as np

from qpb_m2 import Model
from qpb_m2._internal import Floats, Indices, Sense, binary_problem, model_of, read_entries, spin_problem

from ._comments import Comments
from ._limits import MAX_VARIABLES, require_within
from ._listing import Table
from ._text import stated_sense

CHUNK = 2**20
"""Indices are renumbered this many at a time, so that no second copy of them is needed."""


class Entries:
    """Owns a table, whose arrays it changes in place. The indices are positions in `labels`."""

    def __init__(self, table: Table, labels: Sequence[Hashable]) -> None:
        require_within(len(labels), MAX_VARIABLES, "variables")
        self.table, self.labels = table, labels
        self.first, self.second = table.columns[:2]
        self.value = table.columns[2] if len(table.columns) > 2 else np.ones(len(table.lines))

    @classmethod
    def over(cls, table: Table, labels: range) -> "Entries":
        for end in table.columns[:2]:
            end -= labels.start
        return cls(table, labels)

    @classmethod
    def over_used(cls, table: Table) -> "Entries":
        """The variables are the indices that occur, in order."""
        ends = table.columns[:2]
        span = max(int(end.max(initial=-1)) for end in ends) + 1
        if span > max(CHUNK, len(table.lines)):  # too sparse for a table of positions
            used = np.union1d(*ends)
            for part in _chunks(ends):
                part[:] = np.searchsorted(used, part)
        else:
            is_used = np.zeros(span, bool)
            for part in _chunks(ends):
                is_used[part] = True
            used, position = np.flatnonzero(is_used), np.cumsum(is_used) - 1
            for part in _chunks(ends) if len(used) < span else ():
                part[:] = position[part]
        require_within(len(used), MAX_VARIABLES, "variables")
        return cls(table, tuple(used.tolist()))

    def require_each_pair_once(self) -> None:
        keys = np.minimum(self.first, self.second).astype(np.int64, copy=False)
        keys *= len(self.labels)
        keys += np.maximum(self.first, self.second)
        self.table.require_distinct(keys, "pair")

    def count_pairs_twice(self) -> None:
        with np.errstate(over="ignore"):
            np.multiply(self.value, 2, out=self.value, where=self.first != self.second)

    def model(self, comments: Comments, sense: Sense, *, is_ising: bool = False) -> Model:
        """Over spins the diagonal holds the fields."""
        vartype = comments.choice("vartype")
        if is_ising and vartype and vartype.text != "spin":
            raise vartype.error("the file says that its variables are binary, so it is no Ising model")
        return self._model(comments, sense, is_ising or bool(vartype and vartype.text == "spin"), 0.0)

    def cut(self, comments: Comments) -> Model:
        """The weight of a cut, w * (x + y - 2 * x * y) for each edge, which is maximised."""
        if (stated := comments.choice("sense")) and not stated.text.startswith("max"):
            raise stated.error("the file says to minimise, and a cut is maximised")
        self.value[self.first == self.second] = 0
        with np.errstate(over="ignore", invalid="ignore"):
            degrees = np.zeros(len(self.labels))
            for end in (self.first, self.second):
                np.add.at(degrees, end, self.value)
            self.value *= -2
        return self._model(comments, "max", False, degrees)

    def _model(self, comments: Comments, sense: Sense, is_spin: bool, linear: Floats | float) -> Model:
        """The objective is scale * (offset + the terms), as bqpjson and QUBOTools mean it."""
        if stated := comments.choice("sense"):
            sense = stated_sense("max" if stated.text.startswith("max") else "min", sense, stated)
        scale, lines = comments.number("scale", 1.0), self.table.lines
        with np.errstate(over="ignore", invalid="ignore"):
            self.value *= scale
            terms = read_entries(
                self.labels,
                "entries",
                self.first,
                self.second,
                self.value,
                lambda k: f"line {lines[k]}: the term",
            )
            linear = terms.diagonal + scale * linear
        build = spin_problem if is_spin else binary_problem
        couplings = terms._replace(diagonal=np.zeros(len(self.labels)))
        return model_of(build(couplings, linear, scale * comments.number("offset", 0.0), sense))


def _chunks(arrays: list[Indices]) -> list[Indices]:
    return [array[at : at + CHUNK] for array in arrays for at in range(0, len(array), CHUNK)]
