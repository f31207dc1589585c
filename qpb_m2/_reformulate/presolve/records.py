"""A chain's postsolve as plain lists, to be stored, and back."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from qpb_m2._core import Floats, Indices
from qpb_m2._reformulate.presolve.chain import Chain, Step, postsolve
from qpb_m2._reformulate.presolve.elimination import Eliminated
from qpb_m2._reformulate.presolve.pieces import Replaced
from qpb_m2._reformulate.presolve.reduction import Fixed, Undo

_KINDS: dict[type, str] = {Fixed: "fixed", Eliminated: "eliminated", Replaced: "replaced"}


@dataclass(frozen=True, eq=False)
class Record:
    steps: list[Step]
    gap: float
    columns: Indices  # of the original, that are left

    @staticmethod
    def lists_of(chain: Chain) -> dict[str, Any]:
        steps = [
            {"rule": step.rule, "kind": _KINDS[type(step.undo)], "kept": step.kept.tolist()}
            | {entry.name: getattr(step.undo, entry.name).tolist() for entry in fields(step.undo)}  # type: ignore[arg-type]
            for step in chain.steps
        ]
        return {"gap": chain.gap, "steps": steps}

    @classmethod
    def from_lists(cls, lists: dict[str, Any], size: int) -> "Record":
        """For a program of so many columns. Every index is checked."""
        steps, columns = [], np.arange(size)
        for stored in lists["steps"]:
            kept = _indices(stored["kept"], len(columns)).reshape(-1)
            steps.append(Step(stored["rule"], len(columns), kept, _undo(stored, len(columns))))
            columns = columns[kept]
        return cls(steps, float(lists["gap"]), columns)

    def postsolve(self, left: Floats) -> Floats:
        return postsolve(self.steps, left[None])[0]


def _indices(values: Any, size: int) -> Indices:
    array = np.array(values, np.int32)
    if not ((array >= 0) & (array < size)).all():
        raise ValueError("an index is out of range")
    return array


def _undo(stored: dict[str, Any], size: int) -> Undo:
    kind = {name: kind for kind, name in _KINDS.items()}[stored["kind"]]
    if kind is Eliminated:
        records = np.array(stored["records"], np.int32).reshape(-1, 4)
        return Eliminated(np.c_[_indices(records[:, :3], size), records[:, 3]].ravel())
    columns = _indices(stored["columns"], size).reshape(-1)
    if kind is Fixed:
        return Fixed(columns, np.array(stored["values"], float).reshape(len(columns)))
    hinges, best = _indices(stored["hinges"], size), np.array(stored["best"], bool)
    return Replaced(columns, hinges.reshape(len(columns), 2), best.reshape(len(columns), 4))
