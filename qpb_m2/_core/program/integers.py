"""Integers that are coded in several columns, each with a worth: as bits, in unary, or as a mix of both."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Indices
from qpb_m2._core.program.numbers import ROUNDOFF, sum_by
from qpb_m2._core.program.program import Program

NEARLY_A_MULTIPLE = 32 * ROUNDOFF
"""How near to whole the ratio of two sizes must be, for the few roundings in recovering them."""


def gapless(sizes: list[float], widths: list[float]) -> list[int]:
    """Of columns in ascending order of size, those whose sum takes every multiple of the first."""
    chosen, reach = [], 0.0
    for k, (size, width) in enumerate(zip(sizes, widths, strict=True)):
        worth = round(size / sizes[0])
        if worth <= reach + 1 and abs(size / sizes[0] - worth) <= NEARLY_A_MULTIPLE * worth:
            chosen.append(k)
            reach += worth * width
    return chosen


def digits(total: Any, worth: Iterable[float], widths: Iterable[float]) -> Iterator[Any]:
    """How much of each column of a gapless code, the largest first, makes a total or an array of them."""
    for size, width in zip(worth, widths, strict=True):
        yield (count := np.minimum(total // size, width))
        total = total - count * size


@dataclass(frozen=True, eq=False)
class Coded:
    """Groups of 0/1 columns. Each may stand for the integer sum(worth * bit), in the place of its first."""

    original: Program
    groups: list[Indices]  # each in ascending order of size, and with the worth 1 first
    worth: Floats  # by column: a signed integer, 1 outside the groups

    @cached_property
    def leader(self) -> Indices:
        leader = np.arange(self.original.size)
        for group in self.groups:
            leader[group] = group[0]
        return leader

    @cached_property
    def column(self) -> Indices:
        """By original column: the merged one that it is part of."""
        return np.unique(self.leader, return_inverse=True)[1]

    @cached_property
    def _square(self) -> Floats:
        """By column: the coefficient of its integer's square, which the first two bits' coupling tells."""
        square = np.zeros(self.original.size)
        if self.groups:
            first, second = np.array([group[:2] for group in self.groups]).T
            square[first] = self.original.couplings.at(first, second) / (2 * self.worth[second])
        return square[self.leader]

    @cached_property
    def program(self) -> Program:
        """With one integer column for each group. It is the same function if `are_integers`."""
        program, square = self.original, self._square
        ends = self.worth * program.lower, self.worth * program.upper
        lower, upper = (sum_by(self.leader, side(*ends), program.size) for side in (np.minimum, np.maximum))
        linear, diagonal = program.linear - square, program.diagonal + square
        widened = replace(program, linear=linear, diagonal=diagonal, lower=lower, upper=upper)
        squares, constraints = np.ones(len(program.squares), bool), np.ones(len(program.constraints), bool)
        is_leader = self.leader == np.arange(program.size)
        return widened.take(is_leader, program.offset, squares=squares, constraints=constraints)

    def postsolve(self, merged: Floats) -> Floats:
        """For a point, or for one in each row."""
        x = merged[..., self.column]
        for bits in self.groups:
            total, bits = x[..., bits[0]] - self.program.lower[self.column[bits[0]]], bits[::-1]
            for bit, digit in zip(
                bits, digits(total, np.abs(self.worth[bits]), np.ones(len(bits))), strict=True
            ):
                x[..., bit] = digit if self.worth[bit] > 0 else 1 - digit
        return x

    def are_integers(self, tolerance: float) -> list[bool]:
        """By group: whether the objective and the constraints see its bits only through their sum."""
        program, own = self.original, self._square * self.worth**2
        products = program.couplings.symmetric() + sp.diags_array(2 * own)  # as if a bit paired with itself
        objective = sp.hstack([products, sp.csr_array((program.linear - own)[:, None])])
        fits = np.ones(program.size, bool)
        for terms in map(sp.csr_array, (objective, program.constraints.rows.matrix(program.size).T)):
            misfit = abs(terms - sp.diags_array(self.worth) @ terms[self.leader]).sum(axis=1)
            fits &= misfit <= tolerance * abs(terms).sum(axis=1)
        return [bool(fits[group].all()) for group in self.groups]
