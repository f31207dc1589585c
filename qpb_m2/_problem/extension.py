"""The extra columns that pay for soft constraints, as functions of the user's variables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qpb_m2._core import Floats, Indices


class Quadratic(NamedTuple):
    """A quadratic function of the columns."""

    constant: float
    linear: Mapping[int, float]
    products: tuple[tuple[int, int, float], ...] = ()

    def at(self, x: list[float]) -> float:
        linear = [value * x[i] for i, value in self.linear.items()]
        products = [value * x[i] * x[j] for i, j, value in self.products]
        return math.fsum([self.constant, *linear, *products])

    def scaled(self, factor: float, added: float = 0.0) -> "Quadratic":
        linear = {i: factor * value for i, value in self.linear.items()}
        products = tuple((i, j, factor * value) for i, j, value in self.products)
        return Quadratic(factor * self.constant + added, linear, products)

    def renumbered(self, position: Mapping[int, int]) -> "Quadratic":
        linear = {position[i]: value for i, value in self.linear.items() if value}
        products = tuple((position[i], position[j], value) for i, j, value in self.products)
        return Quadratic(self.constant, linear, products)

    def less(self, *columns: int) -> "Quadratic":
        return self._replace(linear={**self.linear, **dict.fromkeys(columns, -1.0)})


class ExtraColumn(NamedTuple):
    best: Quadratic  # its cheapest feasible value, before clipping
    upper: float
    continuous: bool
    linear: float = 0.0
    diagonal: float = 0.0


@dataclass(frozen=True, eq=False)
class Extension:
    """Appends the extra columns' best values to a point of the user's variables."""

    columns: list[ExtraColumn]

    def to_tuples(self) -> list[tuple[Any, ...]]:
        return [(tuple(best), *rest) for best, *rest in self.columns]

    @classmethod
    def from_tuples(cls, columns: list[tuple[Any, ...]]) -> "Extension":
        return cls([ExtraColumn(Quadratic(*best), *rest) for best, *rest in columns])

    def take(self, columns: Indices, own: int) -> "Extension | None":
        """For some of the program's columns, which must include all or none of each soft constraint's."""
        position = {column: k for k, column in enumerate(columns.tolist())}
        kept = [self.columns[column - own] for column in position if column >= own]
        return (
            Extension([each._replace(best=each.best.renumbered(position)) for each in kept]) if kept else None
        )

    def __call__(self, own: Floats) -> Floats:
        x = own.tolist()
        for column in self.columns:
            x.append(min(max(column.best.at(x), 0.0), column.upper))
        return np.array(x)
