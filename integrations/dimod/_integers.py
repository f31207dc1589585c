"""The integer variables that `cqm_to_bqm` wrote as bits, which it labels (v, worth) and (v, worth, "msb")."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dimod
import numpy as np

Coded = list[tuple[Hashable, int]]
"""The label and worth of each bit, from the one worth 1 up."""

SAME = 1e-9
"""Coefficients that came from one product agree to this share of the largest."""


def coded_integers(objective: Any, rows: Sequence[Mapping[Hashable, float]]) -> dict[Hashable, Coded]:
    """Those that every term sees only through their bits' weighted sum."""
    groups: dict[Hashable, Coded] = defaultdict(list)
    for label in objective.variables if objective.vartype is dimod.BINARY else ():
        if (
            isinstance(label, tuple)
            and label[2:] in ((), ("msb",))
            and len(label) > 1
            and type(label[1]) is int
        ):
            groups[label[0]].append((label, label[1]))
    rows_of = defaultdict(list)
    for row in rows:
        for label in row:
            rows_of[label].append(row)

    def is_integer(name: Hashable, bits: Coded) -> bool:
        powers, last = [worth for _, worth in bits[:-1]], bits[-1]
        is_code = powers == [2**k for k in range(len(powers))] and 0 < last[1] <= 2 ** len(powers)
        if name in objective.variables or not (powers and is_code and len(last[0]) == 3):  # type: ignore[arg-type]
            return False
        used = [row for label, _ in bits for row in rows_of[label]]
        is_even = all(_in_proportion([row.get(label, 0.0) for label, _ in bits], bits) for row in used)
        return is_even and _sees_only_the_sum(objective, bits)

    ordered = {name: sorted(bits, key=lambda bit: (len(bit[0]), bit[1])) for name, bits in groups.items()}  # type: ignore[arg-type]
    return {name: bits for name, bits in ordered.items() if is_integer(name, bits)}


def _in_proportion(values: Sequence[float], bits: Coded, scale: float = 0.0) -> bool:
    allowed = SAME * max(scale, *map(abs, values))
    return all(
        math.isclose(value, values[0] * worth, abs_tol=allowed)
        for value, (_, worth) in zip(values, bits, strict=True)
    )


def _square_of(objective: Any, bits: Coded) -> float:
    """The coefficient of the integer's square."""
    return objective.get_quadratic(bits[0][0], bits[1][0], default=0.0) / (2 * bits[1][1])


def _sees_only_the_sum(objective: Any, bits: Coded) -> bool:
    square, own = _square_of(objective, bits), dict(bits)
    linear = [objective.get_linear(label) - square * worth**2 for label, worth in bits]
    if not _in_proportion(linear, bits, abs(square) * bits[-2][1] ** 2):
        return False
    for other in {neighbour for label in own for neighbour in objective.adj[label]}:
        inside = 2 * square * own.get(other, 0)  # what the pair would have if a bit could pair with itself
        values = [
            inside * worth if label == other else objective.get_quadratic(label, other, default=0.0)
            for label, worth in bits
        ]
        if not _in_proportion(values, bits) or (
            other in own and not math.isclose(values[0], inside, rel_tol=SAME)
        ):
            return False
    return True


def with_integers(objective: Any, integers: Mapping[Hashable, Coded]) -> Any:
    """The objective with each integer in the place of its lowest bit."""
    if not integers:
        return objective
    lowest = {bits[0][0]: name for name, bits in integers.items()}
    higher = {label for bits in integers.values() for label, _ in bits[1:]}
    model = dimod.QuadraticModel()
    model.offset = objective.offset
    for label, bias in objective.iter_linear():
        if label in lowest:
            name, bits = lowest[label], integers[lowest[label]]
            model.add_variable("INTEGER", name, upper_bound=sum(worth for _, worth in bits))
            model.add_linear(name, bias - (square := _square_of(objective, bits)))
            if square:
                model.add_quadratic(name, name, square)
        elif label not in higher:
            model.add_linear(label, bias, default_vartype="BINARY")
    pairs = ((u, v, bias) for u, v, bias in objective.iter_quadratic() if u not in higher and v not in higher)
    model.add_quadratic_from((lowest.get(u, u), lowest.get(v, v), bias) for u, v, bias in pairs)
    return model


def split(values: Any, bits: Coded) -> dict[Hashable, Any]:
    """The bits of some values. One that is out of range leaves the lowest bit neither 0 nor 1."""
    found, left = {}, np.array(values, float)
    for label, worth in sorted(bits[1:], key=lambda bit: -bit[1]):
        found[label] = (left >= worth).astype(float)
        left -= worth * found[label]
    return {**found, bits[0][0]: left}
