"""Reads a solution of a presolved remainder, and extends it to the whole model."""

import math
import re
from typing import Any

import numpy as np

from qpb_m2 import ModelError, Result
from qpb_m2._internal import FEASIBILITY, Outcome, Problem, Step, restore, to_finite, to_finite_floats

from . import _results
from ._json import parse
from ._text import lines_of


def restored(problem: Problem, steps: list[Step], gap: float, text: str) -> Result:
    """A saved result keeps its status only if its value is that of the restored assignment."""
    program = problem.program
    size = len(steps[-1].kept) if steps else program.size
    claim, values = _read(text, size)
    if claim is not None and claim.assignment is None:
        raise ModelError(f"the result has no assignment to restore; its status is {claim.status!r}")
    if len(values) != size:
        raise ModelError(f"there are {len(values):,} values, but the remainder has {size:,} variables")
    point = to_finite_floats(values, lambda k: f"the value of variable {k}")
    columns = np.arange(program.size)
    for step in steps:
        columns = columns[step.kept]
    if (outside := (point < program.lower[columns]) | (point > program.upper[columns])).any():
        raise ModelError(
            f"variable {outside.argmax()} of the remainder cannot take the value {point[outside.argmax()]:g}"
        )
    x = restore(steps, point[None])[0]
    if not program.is_feasible(x, FEASIBILITY):
        raise ModelError("the values are not a feasible solution of the remainder")

    energy = program.energy(x)
    if size == 0:
        return Outcome("optimal", "presolve", x, energy, energy - gap).labelled(problem)
    if claim is None or claim.bound is None:
        return Outcome("feasible", "host", x, energy).labelled(problem)
    value, bound = to_finite(claim.value, "the result's value"), to_finite(claim.bound, "the result's bound")
    if not math.isclose(abs(value), abs(energy), rel_tol=1e-9, abs_tol=1e-13 * program.mass().sum()):
        raise ModelError(
            f"the result's value {value!r} is not that of its assignment, so it is of another model"
        )
    status = "optimal" if claim.status == "optimal" else "feasible"
    return Outcome(status, "host", x, energy, energy - abs(value - bound) - gap).labelled(problem)  # type: ignore[arg-type]


def _read(text: str, size: int) -> tuple[Result | None, list[Any]]:
    """A saved result, a JSON list or object, or plain numbers."""
    if not text.lstrip().startswith(("{", "[")):
        return None, [
            line.real(field) for line in lines_of(text) for field in re.split(r"[\s,;]+", line.text) if field
        ]
    document = parse(text)
    if isinstance(document, list):
        return None, document
    claim = _results.from_document(document) if "format" in document else None
    given = {
        str(label).removeprefix("x"): value
        for label, value in ((claim.assignment or {}) if claim else document).items()
    }
    if len(given) == size and (missing := [k for k in range(size) if str(k) not in given]):
        raise ModelError(f"there is no value for variable {missing[0]} of the remainder")
    return claim, [given.get(str(k)) for k in range(len(given))]
