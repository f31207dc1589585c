"""A presolve's way back, as versioned JSON."""

from typing import Any, NamedTuple

from qpb_m2 import Presolved
from qpb_m2._internal import Problem, Record, chain_of

from ._json import reading_fields, require_format

FORMAT, VERSION = "qpb-m2 presolve record", 1


class Source(NamedTuple):
    """The file that was presolved, and how it was read."""

    sha256: str
    format: str
    maximize: bool


def to_document(source: Source, reduced: Presolved) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "source": source._asdict(),
        **Record.lists_of(chain_of(reduced)),
    }


def source_of(document: Any) -> Source:
    require_format(document, FORMAT, VERSION)
    with reading_fields("record"):
        source = Source(**document["source"])
    return Source(str(source.sha256), str(source.format), bool(source.maximize))


def record_of(document: Any, problem: Problem) -> Record:
    """Another release may have given soft constraints other columns, so the record says how many."""
    size = problem.program.size
    with reading_fields("record"):
        if problem.extension and document["steps"]:
            first = document["steps"][0]
            size = max(len(first["kept"]) + len(first["columns"]), len(problem.labels))
        return Record.from_lists(document, size)
