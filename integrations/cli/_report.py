"""What the commands print."""

import json
from collections.abc import Mapping
from itertools import islice
from typing import Any

from qpb_m2 import Result
from qpb_m2._internal import Problem, as_text, text_of

MAX_SHOWN = 10


def as_json(document: Mapping[str, Any]) -> str:
    return json.dumps(document, allow_nan=False) + "\n"


def show(rows: Mapping[str, object]) -> None:
    for name, entry in rows.items():
        if entry is not None:
            print(f"{name:<11} {as_text(entry)}")


def verdict(problem: Problem, result: Result) -> str:
    is_plain = problem.program.is_qubo or problem.has_tables
    if result.method != "flow":
        return f"not solved as a network flow. {result.reason}"
    if result.status == "infeasible":
        return str(result.reason)
    if result.certificate and len(result.certificate.scales):
        return "a network flow, once its binary-coded integers are merged"
    return (
        "in the class: a network flow in disguise"
        if is_plain and len(problem.program.constraints) in (0, len(problem.labels))
        else "a network flow"
    )


def summary(result: Result) -> dict[str, object]:
    shown = None
    if result.assignment:
        pairs = [f"{text_of(label)}={value}" for label, value in islice(result.assignment.items(), MAX_SHOWN)]
        more = len(result.assignment) - len(pairs)
        shown = " ".join(pairs) + (f" and {more:,} more (see --json or --output)" if more else "")
    return {
        "status": result.status,
        "method": result.method,
        "value": result.value,
        "bound": result.bound,
        "assignment": shown,
    }
