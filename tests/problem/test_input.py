from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from qpb_m2 import Model, ModelError, detect, solve
from qpb_m2._core.program.numbers import to_floats
from tests import oracles

NAN, INF = float("nan"), float("inf")


def assert_reads_as(given, matrix, rng):
    model = Model.from_qubo(given, 1.5)
    assert model.variables == tuple(range(len(matrix)))
    assert (model.to_qubo()[0].toarray() == np.triu(matrix) + np.tril(matrix, -1).T).all()
    for x in rng.integers(0, 2, (3, len(matrix))):
        assert model.energy(dict(enumerate(x))) == x @ matrix @ x + 1.5


@pytest.mark.parametrize("shape", [np.asarray, np.triu, np.tril])
def test_every_layout_of_a_matrix_reads_the_same(rng, cases, shape):
    for _ in cases(15):
        size = int(rng.integers(1, 80))
        matrix = shape(rng.integers(-3, 4, (size, size)) * (rng.random((size, size)) < rng.random()))
        frozen = matrix.astype(float)
        frozen.flags.writeable = False
        strided = np.kron(matrix, np.ones((2, 3)))[::2, ::3]
        dense = [
            matrix,
            matrix.tolist(),
            frozen,
            strided,
            np.asfortranarray(frozen),
            matrix.astype(">f8"),
            matrix.astype(object),
        ]
        sparse = [sp.csr_array(matrix).asformat(form) for form in ("csr", "csc", "coo", "lil", "dok", "bsr")]
        pairs = {(i, i): 0 for i in range(size)} | {
            (i, j): matrix[i, j] for i, j in np.argwhere(matrix).tolist()
        }
        for given in [
            *dense,
            *sparse,
            sp.csr_matrix(matrix.astype(np.int8)),
            matrix.astype(np.float16),
            pairs,
        ]:
            assert_reads_as(given, matrix, rng)


def test_duplicates_stored_zeros_and_unsorted_entries(rng, cases):
    for _ in cases(100):
        size, entries = int(rng.integers(1, 9)), int(rng.integers(0, 200))
        row, column = np.sort(rng.integers(0, size, entries)), rng.integers(0, size, entries)
        column = np.maximum(row, column) if rng.random() < 0.5 else column
        values = rng.integers(-1, 2, entries).astype(float)
        by_rows = sp.csr_array(
            (values.copy(), column, np.searchsorted(row, np.arange(size + 1))), shape=(size, size)
        )
        for order in (np.arange(entries), rng.permutation(entries)):
            listed = sp.coo_array((values[order], (row[order], column[order])), shape=(size, size))
            assert_reads_as(listed, listed.toarray(), rng)
        assert_reads_as(by_rows, listed.toarray(), rng)
        assert (by_rows.data == values).all()


def test_the_model_keeps_its_own_copy():
    matrix, field = sp.csr_array([[1.0, 2], [0, 3]]), np.array([1.0, 2])
    qubo, ising, tables = Model.from_qubo(matrix), Model.from_ising(field, {}), Model.from_tables([field], {})
    matrix.data[:], field[:] = 0, 0
    assert [qubo.energy([1, 1]), ising.energy([1, 1]), tables.energy([1])] == [6, 3, 2]


def test_labels_and_kinds_of_number():
    model = Model.from_qubo(
        {
            (("t", 1), None): Fraction(1, 4),
            (None, None): Decimal("0.5"),
            (7, 7): True,
            (None, ("t", 1)): 2**60,
        }
    )
    assert model.variables == (("t", 1), None, 7)
    assert model.energy({("t", 1): 0, None: True, 7: 1.0}) == 1.5


def test_ising_models_read_as_in_dimod():
    model = Model.from_ising([1, -2], {(0, 1): 3, (1, 0): 1, (1, 1): 5, (2, 0): -1}, 10)
    for s in oracles.assignments(dict.fromkeys(range(3), (-1, 1))):
        assert model.energy(s) == s[0] - 2 * s[1] + 4 * s[0] * s[1] + 5 - s[2] * s[0] + 10


def test_a_small_field_survives_beside_large_couplings():
    model = Model.from_ising({"a": 1e-3}, {("a", "b"): 1e15, ("b", "c"): 1e15})
    assert model.energy({"a": 1, "b": 1, "c": -1}) == 1e-3


def test_graphs():
    graph = nx.MultiDiGraph([("a", "b", {"weight": 2}), ("b", "a", {"weight": 3}), ("b", "c")])
    graph.add_node("alone", weight=-4)
    ones = dict.fromkeys(graph, 1)
    assert Model.from_networkx(graph, offset=1).energy(ones) == 3
    assert Model.from_networkx(graph, "spin").energy(ones | {"b": -1}) == -10
    assert solve(Model.from_networkx(nx.cycle_graph(5), "spin")).value == -3
    with pytest.raises(ModelError, match="no edge has the attribute 'cost'"):
        Model.from_networkx(graph, edge_attribute="cost")


def test_tables_with_named_values_and_both_orders():
    unary = {"ann": {"early": 1, "late": 5}, "bo": [0, 2]}
    model = Model.from_tables(unary, {("ann", "bo"): [[9, 0], [0, 0]], ("bo", "ann"): [[0, 0], [1, 0]]}, 1)
    assert (solve(model).assignment, solve(model).value) == ({"ann": "early", "bo": 1}, 5)
    most = Model.from_tables(unary, {("ann", "bo"): [[0, 0], [0, -INF]]}, sense="max")
    assert solve(most).value == 5


def damaged(part, position, value):
    matrix = sp.csr_array(np.triu(np.ones((3, 3))))
    getattr(matrix, part)[position] = value
    return matrix


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([[0, NAN], [0, 0]], r"Q\[0, 1\] is nan"),
        (np.array([[0, 0], [0, -INF]]), r"Q\[1, 1\] is -inf"),
        ([[0, INF], [-INF, 0]], r"Q\[0, 1\] is inf"),
        (sp.csr_array([[0, 1], [NAN, 0]]), r"Q\[1, 0\] is nan"),
        (sp.csc_array([[0, 1], [NAN, 0]]), r"Q\[1, 0\] is nan"),
        (sp.coo_array([[0, INF], [1, 0]]), r"Q\[0, 1\] is inf"),
        ({("a", "b"): NAN}, r"Q\['a', 'b'\] is nan"),
        ({("a", "b"): "1"}, r"Q\['a', 'b'\] is '1', not a real number"),
        ({("a", "b"): [1], ("b", "b"): [2]}, r"Q\['a', 'b'\] is \[1\]"),
        ({"ab": 1}, "the key 'ab', which is not a pair"),
        ({(1, 2, 3): 1}, r"the key \(1, 2, 3\)"),
        (np.ones((2, 3)), r"square matrix, but its shape is \(2, 3\)"),
        (sp.csr_array((2, 3)), "square matrix"),
        (np.ones(3), "square matrix"),
        ([[1, 2], [3]], "ragged: row 1 has 1 entries"),
        ([1, 2], "row 0 is 1"),
        ([[1, None], [0, 0]], r"Q\[0, 1\] is None"),
        ([[1, "x"], [0, 0]], r"Q\[0, 1\] is 'x'"),
        (np.array([[1j]]), r"Q\[0, 0\] is 1j"),
        (np.ma.masked_equal([[1, 2], [3, 4]], 3), r"Q\[1, 0\] is masked"),
        (None, "must be a matrix, not NoneType"),
        ([[0.5, 2**53 + 1], [0, 0]], r"Q\[0, 1\] is 9007199254740993, an integer that float64 cannot hold"),
        (np.array([[2**63 - 1]]), r"Q\[0, 0\] is 9223372036854775807"),
        (sp.csr_array(np.array([[0, 2**64 - 1]] * 2, np.uint64)), r"Q\[0, 1\] is 18446744073709551615"),
        ({(0, 1): 10**400}, r"Q\[0, 1\] is beyond"),
        ([[0, 1e308], [1e308, 0]], "add up to more than float64 can hold"),
        (damaged("indices", 1, 7), "damaged: an index is out of range"),
        (damaged("indices", 1, -1), "damaged"),
        (damaged("indptr", 1, 99), "damaged: its index pointer"),
        (sp.coo_array((2**40, 2**40)), "the limit is"),
    ],
)
def test_a_bad_matrix_is_refused_by_entry(given, message):
    with pytest.raises(ModelError, match=message):
        Model.from_qubo(given)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Model.from_qubo({}, NAN), "the offset is nan"),
        (lambda: Model.from_qubo({}, sense="maximise"), "sense must be"),
        (lambda: Model.from_ising({"a": INF}, {}), r"h\['a'\] is inf"),
        (lambda: Model.from_ising({5: 1}, np.zeros((2, 2))), r"h\[5\] has no row in J"),
        (lambda: Model.from_ising(3, {}), "h must be a dict"),
        (lambda: Model.from_networkx(nx.Graph([(0, 1, {"weight": NAN})])), r"edge\[0, 1\] is nan"),
        (lambda: Model.from_networkx({}), "networkx graph"),
        (lambda: Model.from_tables({"u": [0, NAN]}, {}), r"unary\['u'\]\[1\] is nan"),
        (lambda: Model.from_tables({"u": [-INF]}, {}), r"unary\['u'\]\[0\] is -inf"),
        (lambda: Model.from_tables({"u": 3}, {}), "must be a list of costs"),
        (lambda: Model.from_tables({"u": [[1], [2]]}, {}), r"unary\['u'\]\[0\] is \[1\]"),
        (lambda: Model.from_tables({"u": [0]}, {("u", "w"): [[0]]}), "unknown variable 'w'"),
        (lambda: Model.from_tables({"u": [0]}, {("u", "u"): [[0]]}), "with itself"),
        (lambda: Model.from_tables({"u": [0], "v": [0, 0]}, {("u", "v"): [[0], [0]]}), r"shape \(2, 1\)"),
        (
            lambda: Model.from_tables({"u": [0], "v": [0, 0]}, {("u", "v"): [[0, -INF]]}),
            r"\[0\]\[1\] is -inf",
        ),
        (lambda: Model.from_qubo([[1]]).energy({}), "no value for variable 0"),
        (lambda: Model.from_qubo([[1]]).energy({0: 2}), "variable 0 cannot take the value 2"),
        (lambda: Model.from_ising([1], {}).energy({0: 0}), "cannot take the value 0"),
        (lambda: Model.from_tables([[1]], {}).energy({0: [0]}), "cannot take the value"),
        (lambda: solve({(0, 0): 1}), "expected a qpb_m2.Model, not dict"),
        (lambda: detect(None), "expected a qpb_m2.Model"),
        (lambda: solve(Model.from_qubo({}), host="gurobo"), "host must be"),
        (lambda: solve(Model.from_qubo({}), time_limit=-1), "time_limit must be"),
        (lambda: solve(Model.from_qubo({}), time_limit=NAN), "time_limit must be"),
    ],
)
def test_other_bad_input_names_its_cause(call, message):
    with pytest.raises(ModelError, match=message):
        call()


@pytest.mark.parametrize("value", [np.inf, 2**60, Fraction(1, 3)])
def test_only_an_entry_at_fault_is_named(value):
    """Naming a constraint's bound scans the constraints, so naming each made reading quadratic."""
    named = []
    assert to_floats([value] * 5, named.append)[0].tolist() == [float(value)] * 5
    with pytest.raises(ModelError):
        to_floats([value, value, 2**60 + 1], named.append)
    assert named == [2]


@pytest.mark.parametrize("fault", ["none", "zeros", "duplicates", "other side"])
@pytest.mark.parametrize("row", [3, 795])
def test_a_matrix_that_two_threads_read(rng, fault, row):
    """Each thread takes half of the rows, and the second has to guess where its entries will go."""
    dense = np.triu(rng.integers(1, 9, (800, 800))).astype(float)
    matrix = sp.csr_array(dense)
    entry = matrix.indptr[row] + 2
    if fault == "zeros":
        matrix.data[entry] = 0
    elif fault != "none":
        matrix.indices[entry] = matrix.indices[entry + 1] if fault == "duplicates" else 0
    given = matrix.toarray()
    expected = np.triu(given) + np.tril(given, -1).T
    assert (Model.from_qubo(matrix).to_qubo()[0].toarray() == expected).all()


@pytest.mark.parametrize("span", [0, 8, 40])
def test_the_energy_of_real_couplings_is_rounded_once(rng, span):
    matrix = np.triu(rng.normal(size=(60, 60)) * 10.0 ** rng.uniform(-span, span, (60, 60)))
    for x in rng.integers(0, 2, (10, 60)):
        assert Model.from_qubo(matrix).energy(dict(enumerate(x))) == float(oracles.exact_energy(matrix, x))
