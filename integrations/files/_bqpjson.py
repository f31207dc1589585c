"""The bqpjson format, whose objective is scale * (offset + linear terms + quadratic terms)."""

from typing import Any

import numpy as np

from qpb_m2 import Model, ModelError
from qpb_m2._internal import (
    Sense,
    binary_problem,
    model_of,
    read_entries,
    spin_problem,
    to_finite,
    to_finite_floats,
)

from ._content import Content
from ._json import document_in, reading_fields
from ._limits import MAX_VARIABLES, require_within


def read_bqpjson(content: Content, sense: Sense) -> Model:
    document = document_in(content)
    if not isinstance(document, dict) or "variable_ids" not in document:
        raise ModelError("the JSON is not bqpjson, which has 'variable_ids'")
    with reading_fields("bqpjson document"):
        labels, domain = tuple(document["variable_ids"]), document["variable_domain"]
        require_within(len(labels), MAX_VARIABLES, "variables")
        position = {label: k for k, label in enumerate(labels)}
        if len(position) < len(labels) or set(map(type, labels)) - {int}:
            raise ValueError("variable_ids must be distinct integers")
        if domain not in ("boolean", "spin"):
            raise ValueError(f"variable_domain is {domain!r}, but must be 'boolean' or 'spin'")

        def ends(kind: str, field: str) -> Any:
            ids = [term[field] for term in document[kind]]
            for label in set(ids) - position.keys():
                raise ValueError(f"{kind} has the id {label!r}, which is not among variable_ids")
            return np.array([position[label] for label in ids], np.int32)

        def coefficients(kind: str) -> Any:
            return to_finite_floats([term["coeff"] for term in document[kind]], lambda k: f"{kind}[{k}]")

        scale, offset = (to_finite(document[name], f"the {name}") for name in ("scale", "offset"))
        first, second = ends("quadratic_terms", "id_tail"), ends("quadratic_terms", "id_head")
        with np.errstate(over="ignore", invalid="ignore"):
            linear = scale * np.bincount(
                ends("linear_terms", "id"), coefficients("linear_terms"), len(labels)
            )
            products = scale * coefficients("quadratic_terms")
    terms = read_entries(labels, "entries", first, second, products, lambda k: f"quadratic_terms[{k}]")
    build = spin_problem if domain == "spin" else binary_problem
    return model_of(build(terms, np.asarray(linear, float), scale * offset, sense))
