"""A presolve's way back, as versioned JSON."""

from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from qpb_m2._internal import Chain, Eliminated, Fixed, Problem, Replaced, Step

from ._json import reading_fields, require_format

FORMAT, VERSION = "qpb-m2 presolve record", 1

_KINDS = {"fixed": Fixed, "eliminated": Eliminated, "replaced": Replaced}


class Source(NamedTuple):
    """The file that was presolved, and how it was read."""

    sha256: str
    format: str
    maximize: bool


def to_document(source: Source, chain: Chain) -> dict[str, Any]:
    names = {kind: name for name, kind in _KINDS.items()}
    steps = [
        {"rule": step.rule, "kind": names[type(step.undo)], "kept": step.kept.tolist()}
        | {entry.name: getattr(step.undo, entry.name).tolist() for entry in fields(step.undo)}  # type: ignore[arg-type]
        for step in chain.steps
    ]
    return {
        "format": FORMAT,
        "version": VERSION,
        "source": source._asdict(),
        "gap": chain.gap,
        "steps": steps,
    }


def source_of(document: Any) -> Source:
    require_format(document, FORMAT, VERSION)
    with reading_fields("record"):
        source = Source(**document["source"])
    return Source(str(source.sha256), str(source.format), bool(source.maximize))


def steps_of(document: Any, problem: Problem) -> tuple[list[Step], float]:
    """The steps and their gap. Every index is checked.

    Another release may have given soft constraints other columns, so the record says how many there were.
    """
    steps, size = [], problem.program.size
    with reading_fields("record"):
        if problem.extension and document["steps"]:
            first = document["steps"][0]
            size = max(len(first["kept"]) + len(first["columns"]), len(problem.labels))
        for stored in document["steps"]:
            steps.append(_step(stored, size))
            size = len(steps[-1].kept)
        return steps, float(document["gap"])


def _step(stored: dict[str, Any], size: int) -> Step:
    def indices(values: Any) -> Any:
        array = np.array(values, np.int32)
        if not ((array >= 0) & (array < size)).all():
            raise ValueError("an index is out of range")
        return array

    kind, kept = _KINDS[stored["kind"]], indices(stored["kept"]).reshape(-1)
    if kind is Eliminated:
        records = np.array(stored["records"], np.int32).reshape(-1, 4)
        return Step(
            stored["rule"], size, kept, Eliminated(np.c_[indices(records[:, :3]), records[:, 3]].ravel())
        )
    columns = indices(stored["columns"]).reshape(-1)
    if kind is Fixed:
        return Step(
            stored["rule"],
            size,
            kept,
            Fixed(columns, np.array(stored["values"], float).reshape(len(columns))),
        )
    hinges, best = (
        indices(stored["hinges"]).reshape(len(columns), 2),
        np.array(stored["best"], bool).reshape(len(columns), 4),
    )
    return Step(stored["rule"], size, kept, Replaced(columns, hinges, best))
