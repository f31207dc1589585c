"""dimod's own binary and JSON files."""

import json
import re
import zipfile
from io import BytesIO
from typing import Any

import numpy as np

from qpb_m2 import Model, ModelError
from qpb_m2._internal import (
    Problem,
    Sense,
    binary_problem,
    model_of,
    problem_of,
    read_entries,
    spin_problem,
    to_finite_floats,
)

from ._json import label_from, parse, reading_fields
from ._text import MAX_BYTES, MAX_ENTRIES, MAX_VARIABLES

MAGIC = re.compile(rb"DIMOD(BQM|CQM|DQM|QM)..(....)", re.DOTALL)


def read_binary(data: bytes, sense: Sense) -> Model:
    import dimod

    from ..dimod import from_dimod

    try:
        _require_sound(data)
        loaded = dimod.serialization.fileview.load(data)
    except ModelError:
        raise
    except Exception as error:  # dimod's readers fail in many ways
        raise ModelError(
            f"the dimod file is truncated or damaged ({type(error).__name__}: {error})"
        ) from None
    model = from_dimod(loaded)
    if sense == "min":
        return model
    if isinstance(loaded, dimod.ConstrainedQuadraticModel) and loaded.num_soft_constraints():
        raise ModelError("a model with soft constraints cannot be maximised")
    problem = problem_of(model)
    return model_of(Problem.of(problem.domains, problem.program, sense, spins=problem.spins))


def _require_sound(data: bytes) -> None:
    """Checks what dimod's compiled readers take on trust."""
    start = MAGIC.match(data)
    if start is None:
        raise ValueError("no header")
    body = start.end() + int.from_bytes(start[2], "little")
    header = json.loads(data[start.end() : body])
    variables, entries = header.get("shape") or (
        header["num_variables"],
        header.get("num_biases") or header.get("num_case_interactions", 0),
    )
    _require_within_limits(max(variables, header.get("num_cases", 0)), entries)
    if start[1] in (b"CQM", b"DQM") and zipfile.is_zipfile(BytesIO(data)):
        if sum(member.file_size for member in zipfile.ZipFile(BytesIO(data)).infolist()) > MAX_BYTES:
            raise ModelError(f"the file unpacks to more than the limit of {MAX_BYTES:,} bytes")
    elif start[1] == b"BQM":
        bias = np.dtype(header["dtype"])
        own = np.frombuffer(
            data, [("start", header["ntype"]), ("bias", bias)], variables, body + bias.itemsize
        )
        listed = np.frombuffer(
            data, [("to", header["itype"]), ("bias", bias)], 2 * entries, body + bias.itemsize + own.nbytes
        )
        row, to = (
            np.repeat(
                np.arange(variables), np.diff(own["start"].clip(-1, 2 * entries + 1), append=2 * entries)
            ),
            listed["to"],
        )
        # Each coupling is listed from both ends, so the file must equal its own transpose.
        mirrored = np.lexsort((row, to))
        if (row == to).any() or (to[mirrored] != row).any() or (row[mirrored] != to).any():
            raise ValueError("its neighbourhoods do not match")
    elif start[1] == b"QM":
        _require_sound_neighbourhoods(data, body, header)


def _require_sound_neighbourhoods(data: bytes, at: int, header: dict[str, Any]) -> None:
    """A quadratic model has a section for each variable, with its earlier neighbours in order."""
    variable = 0
    while at < len(data):
        name, length = data[at : at + 4], int.from_bytes(data[at + 4 : at + 8], "little")
        if at + 8 + length > len(data):
            raise ValueError("a section is cut short")
        if name == b"NEIG":
            degree = int(np.frombuffer(data, np.int64, 1, at + 8)[0])
            to = np.frombuffer(
                data[at + 16 : at + 8 + length], [("to", header["itype"]), ("bias", header["dtype"])], degree
            )["to"]
            if degree < 0 or (np.diff(to, prepend=-1, append=variable + 1) <= 0).any():
                raise ValueError("a neighbour is out of order")
            variable += 1
        at += 8 + length


def _require_within_limits(variables: Any, entries: Any) -> None:
    for number, noun, limit in ((variables, "variables", MAX_VARIABLES), (entries, "entries", MAX_ENTRIES)):
        if number > limit:
            raise ModelError(f"the header claims {number:,} {noun}, and the limit is {limit:,}")


def read_json(text: str, sense: Sense) -> Model:
    """dimod's `from_serializable` trusts the indices, and fails on nested labels."""
    document = parse(text)
    if not isinstance(document, dict) or document.get("type") != "BinaryQuadraticModel":
        raise ModelError("the JSON is not a BinaryQuadraticModel, as dimod's to_serializable writes it")
    with reading_fields("BinaryQuadraticModel"):
        _require_within_limits(document["num_variables"], document["num_interactions"])
        labels = tuple(map(label_from, document["variable_labels"]))
        head, tail, biases = (document[f"quadratic_{part}"] for part in ("head", "tail", "biases"))
        is_spin = ["BINARY", "SPIN"].index(document["variable_type"])
        if {len(set(labels)), len(labels), len(document["linear_biases"])} != {document["num_variables"]}:
            raise ValueError("the labels and linear biases do not match num_variables")
        if {len(head), len(tail), len(biases)} != {document["num_interactions"]} or set(
            map(type, head + tail)
        ) - {int}:
            raise ValueError("the quadratic arrays do not match num_interactions")
        first, second, offset = np.array(head, int), np.array(tail, int), document["offset"]
    terms = read_entries(labels, "entries", first, second, biases, lambda k: f"quadratic_biases[{k}]")
    linear = to_finite_floats(document["linear_biases"], lambda k: f"linear_biases[{k}]")
    build = spin_problem if is_spin else binary_problem
    return model_of(build(terms, linear, offset, sense))
