"""dimod's own binary and JSON files."""

import json
import re
import zipfile
from collections.abc import Hashable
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

from ._content import Content
from ._dimod_checks import MAGIC, require_sound, require_within_limits
from ._json import document_in, label_from, reading_fields


def read_dimod(content: Content, sense: Sense) -> Model:
    if MAGIC.match(content.head):
        return _read_binary(content.whole(), sense)
    return _read_json(document_in(content), sense)


def _read_binary(data: bytes, sense: Sense) -> Model:
    import dimod

    from ..dimod._convert import cqm_problem, from_dimod

    try:
        require_sound(data)
        loaded = dimod.serialization.fileview.load(data)
        is_cqm = isinstance(loaded, dimod.ConstrainedQuadraticModel)
        model = model_of(cqm_problem(loaded, _constraints_in(data))) if is_cqm else from_dimod(loaded)
    except ModelError:
        raise
    except Exception as error:  # dimod's readers fail in many ways
        raise ModelError(
            f"the dimod file is truncated or damaged ({type(error).__name__}: {error})"
        ) from None
    if sense == "min":
        return model
    if is_cqm and loaded.num_soft_constraints():
        raise ModelError("a model with soft constraints cannot be maximised")
    problem = problem_of(model)
    return model_of(Problem.of(problem.domains, problem.program, sense, spins=problem.spins))


def _constraints_in(data: bytes) -> list[Hashable]:
    """In the file's order. dimod loads them in another in each process, and no certificate would then fit."""
    folders = (re.match("constraints/([^/]+)/", name) for name in zipfile.ZipFile(BytesIO(data)).namelist())
    return list(dict.fromkeys(label_from(json.loads(folder[1])) for folder in folders if folder))


def _is_bqm(document: dict[str, Any]) -> bool:
    version = document.get("version")
    return document.get("type") == "BinaryQuadraticModel" or (
        isinstance(version, dict) and "bqm_schema" in version
    )


def _read_json(document: Any, sense: Sense) -> Model:
    """dimod's `from_serializable` trusts the indices, and fails on nested labels."""
    if not isinstance(document, dict) or not _is_bqm(document):
        raise ModelError("the JSON is not a BinaryQuadraticModel, as dimod's to_serializable writes it")
    with reading_fields("BinaryQuadraticModel"):
        if "linear_terms" in document:
            document = _from_first_schema(document)
        if "num_variables" not in document:  # the second schema
            document["num_variables"] = len(document["variable_labels"])
            document["num_interactions"] = len(document["quadratic_biases"])
        require_within_limits(document["num_variables"], document["num_interactions"])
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


def _from_first_schema(document: dict[str, Any]) -> dict[str, Any]:
    """It lists each term with its labels."""
    position = {label_from(label): k for k, label in enumerate(document["variable_labels"])}
    linear = {label_from(term["label"]): term["bias"] for term in document["linear_terms"]}
    if len(linear) < len(document["linear_terms"]) or linear.keys() - position.keys():
        raise ValueError("the linear terms do not match the labels")
    products = document["quadratic_terms"]
    return document | {
        "linear_biases": [linear.get(label, 0) for label in position],
        "quadratic_biases": [term["bias"] for term in products],
        "quadratic_head": [position[label_from(term["label_head"])] for term in products],
        "quadratic_tail": [position[label_from(term["label_tail"])] for term in products],
    }
