"""A `Result` as versioned JSON."""

import json
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

from qpb_m2 import Result
from qpb_m2._internal import Certificate

from ._json import label_from, reading_fields, require_format

FORMAT, VERSION = "qpb-m2 result", 1


def _keys(labels: Sequence[Hashable]) -> list[str]:
    """JSON's keys are strings. Other labels are written as JSON, and all are if two would look the same."""
    keys = [label if isinstance(label, str) else json.dumps(label) for label in labels]
    return keys if len(set(keys)) == len(keys) else [json.dumps(label) for label in labels]


def to_document(result: Result) -> dict[str, Any]:
    """`variables` holds the assignment's labels with their types. "stage" and "gap" are optional."""
    labels = list(result.assignment or ())
    return {
        "format": FORMAT,
        "version": VERSION,
        **{
            name: getattr(result, name)
            for name in ("status", "value", "bound", "method", "reason", "conflict", "stage", "gap")
        },
        "assignment": None
        if result.assignment is None
        else dict(zip(_keys(labels), result.assignment.values(), strict=True)),
        "variables": labels,
        "certificate": result.certificate and result.certificate.to_lists(),
    }


def as_solutions(results: Sequence[Result]) -> list[dict[str, Any]]:
    """For the optional field "solutions", which a reader may ignore."""
    documents = (to_document(replace(result, certificate=None)) for result in results)
    return [{name: each[name] for name in ("status", "value", "bound", "assignment")} for each in documents]


def from_document(document: Any) -> Result:
    require_format(document, FORMAT, VERSION)
    with reading_fields("result"):
        labels, values = [label_from(label) for label in document["variables"]], document["assignment"]
        if values is not None and len(values) != len(labels):
            raise ValueError("its assignment does not match its variables")
        return Result(
            **{name: document[name] for name in ("status", "value", "bound", "method", "reason")},
            assignment=None
            if values is None
            else {label: values[key] for label, key in zip(labels, _keys(labels), strict=True)},
            certificate=document["certificate"] and Certificate.from_lists(document["certificate"]),
            conflict=tuple(map(label_from, document["conflict"])),
            stage=document.get("stage"),
        )
