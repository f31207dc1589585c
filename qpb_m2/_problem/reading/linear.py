"""Adds linear terms to a problem."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from qpb_m2._core import Floats, ModelError
from qpb_m2._core.program import Extent, to_finite, to_finite_floats
from qpb_m2._problem import Choices, Problem


class LinearReader:
    """A variable with a finite domain has a cost for each of its values, as in `unary`."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @cached_property
    def _position(self) -> dict[Hashable, int]:
        return {label: position for position, label in enumerate(self._problem.labels)}

    def added(self, linear: Any) -> Problem:
        problem, program = self._problem, self._problem.program
        terms, constant, spins = np.zeros(program.size), 0.0, problem.spins
        own = terms[: problem.own_columns]
        own[:] = self._read(linear)
        if (is_spin := getattr(problem.domains, "spin", None)) is not None:  # a spin is 2 x - 1
            constant = -math.fsum(own[is_spin])
            own[is_spin] *= 2
        with np.errstate(over="ignore", invalid="ignore"):
            changed = program.with_linear(program.linear + problem.sign * terms, problem.sign * constant)
        changed.require_representable()
        if spins:
            is_exact = (
                spins.is_exact
                and Extent.of(
                    2 * program.linear, 2 * terms, np.array([program.offset, constant])
                ).sums_exactly()
            )
            spins = spins._replace(linear=spins.linear + terms, is_exact=is_exact)
        return replace(problem, program=changed, spins=spins, origin=None)

    def _read(self, linear: Any) -> Floats:
        problem, labels = self._problem, self._problem.labels
        if hasattr(linear, "items"):
            given = dict(linear.items())
            if unknown := [label for label in given if label not in self._position]:
                raise ModelError(f"linear names the unknown variable {unknown[0]!r}")
            positions, values = [self._position[label] for label in given], list(given.values())
        elif not _is_list(linear):
            raise ModelError(f"linear must be a mapping or an array, not {type(linear).__name__}")
        elif len(linear) != len(labels):
            raise ModelError(f"linear has {len(linear)} entries, but the model has {len(labels)} variables")
        elif not problem.has_tables:
            if isinstance(linear, np.ndarray) and linear.ndim > 1:
                raise ModelError(
                    f"linear has the shape {linear.shape}, but needs one number for each variable"
                )
            return to_finite_floats(linear, lambda k: f"linear[{k}]")
        else:
            positions, values = list(range(len(labels))), list(linear)

        own = np.zeros(problem.own_columns)
        if isinstance(choices := problem.domains, Choices):
            for position, costs in zip(positions, values, strict=True):
                own[slice(*choices.starts[position : position + 2])] = _by_value(choices, position, costs)
        else:
            own[positions] = to_finite_floats(values, lambda k: f"linear[{labels[positions[k]]!r}]")
        return own


def _is_list(given: Any) -> bool:
    is_array = isinstance(given, np.ndarray) and given.ndim > 0
    return is_array or (isinstance(given, Sequence) and not isinstance(given, str | bytes))


def _by_value(choices: Choices, position: int, costs: Any) -> list[float]:
    label, domain = choices.labels[position], choices.domains[position]
    if _is_list(costs):
        costs = dict(enumerate(costs)) if len(costs) != len(domain) else dict(zip(domain, costs, strict=True))
        if missing := [value for value in domain if value not in costs]:
            raise ModelError(f"linear[{label!r}] has no cost for the value {missing[0]!r}")
    if not isinstance(costs, Mapping):
        raise ModelError(f"linear[{label!r}] must be a list of costs or a dict from value to cost")
    for value in costs:
        if value not in domain and (label, value) not in choices.removed:
            raise ModelError(f"linear[{label!r}] has a cost for the unknown value {value!r}")
    return [to_finite(costs.get(value, 0.0), f"linear[{label!r}][{value!r}]") for value in domain]
