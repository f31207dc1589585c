"""Reads the ways people write a QUBO or an Ising model: dicts, arrays, sparse matrices and graphs."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Indices, ModelError
from qpb_m2._core.program import (
    MAX_COLUMNS,
    Couplings,
    Namer,
    Program,
    require_finite,
    to_finite,
    to_finite_floats,
    to_floats,
)
from qpb_m2._problem import Numbers, Problem, SpinForm


class Terms(NamedTuple):
    """A square matrix over labelled variables."""

    labels: Sequence[Hashable]
    couplings: Couplings
    diagonal: Floats


def binary_problem(terms: Terms, linear: Floats | None, offset: float, sense: str) -> Problem:
    """Over {0, 1}, where the diagonal is part of the linear terms."""
    with np.errstate(over="ignore", invalid="ignore"):
        linear = terms.diagonal if linear is None else linear + terms.diagonal
    program = Program.qubo(to_finite(offset, "the offset"), linear, terms.couplings)
    return Problem.of(Numbers(terms.labels), program, sense)


def spin_problem(terms: Terms, fields: Floats, offset: float, sense: str) -> Problem:
    """Over {-1, +1}, where the diagonal is a constant."""
    with np.errstate(over="ignore", invalid="ignore"):
        constant = to_finite(offset, "the offset") + float(terms.diagonal.sum())
        ising = Program.qubo(constant, fields, terms.couplings)
        ising.require_representable()
        program, spins = SpinForm.convert(ising)
        return Problem.of(Numbers(terms.labels, np.ones(program.size, bool)), program, sense, spins=spins)


def read_matrix(matrix: Any, symbol: str, known: Sequence[Hashable] = ()) -> Terms:
    """Reads a dict of pairs, an array or a sparse matrix. A dict's labels follow the `known` ones."""
    if isinstance(matrix, sp.sparray | sp.spmatrix):
        return _read_sparse(matrix, symbol)
    if isinstance(matrix, Mapping):
        return read_pairs(list(matrix), list(matrix.values()), symbol, known)
    return _read_dense(matrix, symbol)


def read_ising(h: Any, J: Any) -> tuple[Terms, Floats]:
    """J as terms, and h in the order of their labels."""
    if isinstance(h, Mapping):
        labels, biases = list(h), list(h.values())
    elif (isinstance(h, Sequence) and not isinstance(h, str | bytes)) or np.ndim(h) == 1:
        labels, biases = list(range(len(h))), h
    else:
        raise ModelError(f"h must be a dict or a flat list of biases, not {type(h).__name__}")
    field = to_finite_floats(biases, lambda k: f"h[{labels[k]!r}]")
    terms = read_matrix(J, "J", labels)
    linear = np.zeros(len(terms.labels))
    if isinstance(terms.labels, range):
        for label in labels:
            if label not in terms.labels:
                raise ModelError(f"h[{label!r}] has no row in J, which is {len(linear)} by {len(linear)}")
        linear[np.array(labels, dtype=int)] = field
    else:
        linear[: len(field)] = field
    return terms, linear


def read_graph(graph: Any, node_attribute: str | None, edge_attribute: str | None) -> tuple[Terms, Floats]:
    """The edges as terms, and the nodes' biases."""
    if not (hasattr(graph, "nodes") and hasattr(graph, "edges")):
        raise ModelError(f"expected a networkx graph, not {type(graph).__name__}")
    labels, edges = list(graph.nodes), list(graph.edges(data=True))
    biases = _attribute([data for _, data in graph.nodes(data=True)], node_attribute, "node", 0)
    weights = _attribute([data for _, _, data in edges], edge_attribute, "edge", 1)
    linear = to_finite_floats(biases, lambda k: f"node {labels[k]!r}")
    return read_pairs([edge[:2] for edge in edges], weights, "edge", labels), linear


def _attribute(records: list[dict[str, Any]], name: str | None, kind: str, unweighted: int) -> list[Any]:
    def used(key: str) -> bool:
        return any(key in record for record in records)

    if name is None:
        name = "bias" if used("bias") else "weight"
    elif records and name not in ("bias", "weight") and not used(name):
        raise ModelError(f"no {kind} has the attribute {name!r}")
    return [record.get(name, unweighted if name == "weight" else 0) for record in records]


def read_pairs(pairs: list[Any], values: list[Any], symbol: str, known: Iterable[Hashable] = ()) -> Terms:
    if set(map(type, pairs)) - {tuple} or set(map(len, pairs)) - {2}:
        for pair in pairs:
            if not isinstance(pair, tuple) or len(pair) != 2:
                raise ModelError(f"{symbol} has the key {pair!r}, which is not a pair (u, v)")
    ends = list(chain.from_iterable(pairs))
    labels = tuple(dict.fromkeys(chain(known, ends)))
    position = dict(zip(labels, range(len(labels)), strict=True))
    index = np.fromiter(map(position.__getitem__, ends), np.int32, len(ends))

    def name(k: int) -> str:
        return f"{symbol}[{pairs[k][0]!r}, {pairs[k][1]!r}]"

    return read_entries(labels, "entries", index[0::2], index[1::2], values, name)


def read_entries(
    labels: Sequence[Hashable],
    layout: Literal["dense", "rows", "entries"],
    first: Indices | None,
    second: Indices | None,
    values: Any,
    name: Namer,
) -> Terms:
    """`Couplings.read`, for values that have not been checked."""
    data, precision = to_floats(values, name)
    couplings, diagonal = Couplings.read(len(labels), layout, first, second, data, precision)
    if not (np.isfinite(couplings.extent.total) and np.isfinite(diagonal).all()):
        require_finite(data, name)
    return Terms(labels, couplings, diagonal)


def _require_square(shape: tuple[int, ...], symbol: str) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ModelError(f"{symbol} must be a square matrix, but its shape is {shape}")
    if shape[0] > MAX_COLUMNS:
        raise ModelError(f"{symbol} has {shape[0]:,} rows, and the limit is {MAX_COLUMNS:,}")
    return shape[0]


def _read_sparse(matrix: Any, symbol: str) -> Terms:
    labels = range(_require_square(matrix.shape, symbol))
    if matrix.format not in ("csr", "csc"):
        entries = matrix.tocoo()
        row, column = entries.row, entries.col
        return read_entries(
            labels, "entries", row, column, entries.data, lambda k: f"{symbol}[{row[k]}, {column[k]}]"
        )

    def name(k: int) -> str:
        outer, inner = np.searchsorted(matrix.indptr, k, "right") - 1, matrix.indices[k]
        return f"{symbol}[{outer}, {inner}]" if matrix.format == "csr" else f"{symbol}[{inner}, {outer}]"

    return read_entries(labels, "rows", matrix.indptr, matrix.indices, matrix.data, name)


def flatten_table(table: Any, symbol: str) -> tuple[Any, tuple[int, ...]]:
    """An array or a list of rows as something `to_floats` reads, with its shape."""
    if np.ma.is_masked(table):
        raise ModelError(f"{symbol}{np.argwhere(table.mask)[0].tolist()} is masked, not a number")
    if hasattr(table, "__array__"):
        array = np.asarray(table)
        return array, array.shape
    if not isinstance(table, Sequence) or isinstance(table, str | bytes):
        raise ModelError(f"{symbol} must be a matrix, not {type(table).__name__}")
    for i, row in enumerate(table):
        if isinstance(row, str | bytes) or not (isinstance(row, Sequence) or np.ndim(row) == 1):
            raise ModelError(f"{symbol} must be a matrix, but row {i} is {row!r}")
        if len(row) != len(table[0]):
            raise ModelError(
                f"{symbol} is ragged: row {i} has {len(row)} entries, and row 0 has {len(table[0])}"
            )
    return list(chain.from_iterable(table)), (len(table), len(table[0]) if table else 0)


def _read_dense(matrix: Any, symbol: str) -> Terms:
    values, shape = flatten_table(matrix, symbol)
    size = _require_square(shape, symbol)
    return read_entries(
        range(size), "dense", None, None, values, lambda k: f"{symbol}[{k // size}, {k % size}]"
    )
