import gzip
import itertools
import json
import re

import dimod
import numpy as np
import pyomo.environ as pyo
import pytest
from dimod.serialization import coo

from qpb_m2 import ModelError, solve
from qpb_m2.integrations.files import read
from tests import generate, oracles
from tests.integrations.files.samples import MAXCUT, WCSP, WRITERS, lp

every_format = pytest.mark.parametrize("format", WRITERS)


@pytest.fixture
def reading(tmp_path):
    def reading(content, format=None, name="model.txt", **settings):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read(tmp_path / name, format, **settings)

    return reading


def some_matrix(rng, size=None):
    size = size or int(rng.integers(2, 7))
    return (
        generate.random_qubo(rng, size, 0.7)
        * rng.uniform(0.5, 2, (size, size))
        * 10.0 ** rng.integers(-7, 7, (size, size))
    )


SAVED = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "  \n \n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "a comment in a code page": lambda text: text.replace("made for", "f\xfcr").encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
}


@every_format
def test_every_digit_survives_however_the_file_was_saved(rng, cases, reading, format):
    for _, save in itertools.product(cases(3), SAVED.values()):
        matrix = some_matrix(rng)
        model = reading(save(WRITERS[format](matrix)), format)
        assert (model.to_qubo()[0].toarray() == matrix).all()


@pytest.mark.parametrize("format", ["qbsolv", "coo", "qs", "lp", "dimod"])
def test_a_format_that_marks_itself_needs_no_name(rng, reading, format):
    matrix = some_matrix(rng)
    assert (reading(WRITERS[format](matrix)).to_qubo()[0].toarray() == matrix).all()


def test_look_alikes_ask_for_the_format(reading):
    for name in ("ring.txt", "ring.sparse", "ring"):
        with pytest.raises(
            ModelError, match=r"--format maxcut.*--format biqmac.*sign and by a factor of two"
        ):
            reading(MAXCUT, name=name)
    with pytest.raises(ModelError, match="--format coo"):
        reading("0 1 2\n1 2 3\n")
    assert (
        solve(reading(MAXCUT, "maxcut")).value
        == solve(reading(MAXCUT.replace(" 1\n", "\n"), "maxcut")).value
        == 4
    )
    assert solve(reading(MAXCUT, "biqmac", maximize=True)).value == 10


def texts(rng):
    matrix = some_matrix(rng, 4)
    return {format: write(matrix) for format, write in WRITERS.items()} | {"maxcut": MAXCUT, "wcsp": WCSP}


def test_a_file_without_its_last_lines_is_refused(rng, reading):
    for format, text in texts(rng).items():
        lines = text.splitlines(keepends=True)
        for kept in range(len(lines)):
            with pytest.raises(ModelError):
                reading("".join(lines[:kept]), format)
    with pytest.raises(ModelError, match="gzip data is truncated"):
        reading(gzip.compress(MAXCUT.encode())[:-6], "maxcut")


def test_no_line_is_skipped(rng, reading):
    for format, text in texts(rng).items():
        lines = text.splitlines(keepends=True)
        for at in range(len(lines) + 1):
            with pytest.raises(ModelError, match=rf"model.txt: line ({at + 1}|{at + 2}):"):
                reading("".join([*lines[:at], "Quarterly model = draft two\n", *lines[at:]]), format)


def test_damage_gives_a_model_or_a_model_error(rng, cases, reading):
    cqm = dimod.CQM.from_bqm(dimod.BQM(some_matrix(rng, 3), "SPIN"))
    files = [(format, text.encode()) for format, text in texts(rng).items()]
    x, y, z = dimod.Integers("xyz")
    files += [
        (None, model.to_file().read())
        for model in (dimod.BQM(some_matrix(rng, 4), "SPIN"), x * y + y * z + z * z, cqm)
    ]
    refused = 0
    for _, (format, data) in itertools.product(cases(120), files):
        damaged = bytearray(data)
        for at in rng.integers(0, len(data), rng.integers(1, 3)):
            damaged[at] = rng.choice([*b"09-.e,; \n[]\x00\xff\x7f", int(rng.integers(256))])
        try:
            reading(bytes(damaged), format)
        except ModelError:
            refused += 1
    assert refused > 500


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("maxcut", "99999999999 1\n1 2 1\n"),
        ("biqmac", "3 1e15\n"),
        ("qbsolv", "p qubo 0 20000000 0 0\n"),
        ("wcsp", "big 4000000000 2 0 9\n"),
        ("wcsp", "big 2 5000000 1 9\n5000000 5000000\n2 0 1 1 0\n"),
        (
            "dimod",
            json.dumps({"type": "BinaryQuadraticModel", "num_variables": 10**12, "num_interactions": 0}),
        ),
        (
            None,
            dimod.BQM(1, "SPIN")
            .to_file()
            .read()
            .replace(b'[1, 0], "type": "Binary', b'[99999999,0],"type":"By'),
        ),
    ],
)
def test_a_huge_header_is_refused(reading, format, text):
    with pytest.raises(ModelError, match="limit"):
        reading(text, format)


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        ("maxcut", "2 1\n0 1 1\n", "line 2: an index is 0, but must be a whole number from 1 to 2"),
        ("maxcut", "2 2\n1 2 1\n\n2 1 1\n", "line 4: this pair is also on line 2"),
        ("biqmac", "2 1\n1 2 0,5\n", "line 2: '0,5' is not a number; write a decimal point"),
        ("coo", "0 1 nan\n", "line 1: 'nan' is not a number"),
        ("coo", "0 1 1e999\n", "line 1: 1e999 is beyond"),
        ("coo", "0 1 9007199254740993\n", "line 1: 9007199254740993 is an integer that float64 cannot hold"),
        ("coo", "# vartype=INTEGER\n0 1 1\n", "line 1: the vartype"),
        ("csv", "1;1.234\n0;2\n", "line 1: '1.234' may be a decimal or have a thousands separator"),
        ("csv", "1,5;2\n0;2.5\n", "line 1: '1,5' has a comma"),
        ("csv", "My model,,\n,a,b\na,1,2\nb,0,3\n", "line 1: 'My model,,' looks like a title"),
        ("csv", "a,a\n1,2\n3,4\n", "line 1: the label 'a' is used twice"),
        ("csv", ",a,b\na,1,2\nc,0,3\n", "line 3: the row 'c' has no column"),
        ("csv", "#N/A,2\n3,4\n", "line 1: '#N/A' is not a number"),
        ("csv", "1,2\n3,\n", "line 2: the diagonal cell is empty"),
        ("csv", b"a,\xe9\n1,2\n3,4\n", "line 1: the name .* is not UTF-8"),
        ("wcsp", "w 3 2 1 9\n2 2 2\n3 0 1 2 0 0\n", "line 3: the arity of a cost function is 3"),
        ("lp", "min\n x\nsos\n s: S1:: x:1\nend\n", "line 3: the section 'sos' is not supported"),
        ("lp", "min\n 0,5 x\nend\n", "line 2: .*write a decimal point"),
        ("lp", "min\n [ x * y ]\nend\n", "line 3: expected '/ 2'"),
        ("dimod", "[1]", "not a BinaryQuadraticModel"),
    ],
)
def test_errors_name_the_cause_and_the_line(reading, format, text, message):
    with pytest.raises(ModelError, match=message):
        reading(text, format)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("1.5,-2e-3\n0,4\n", (0, 1)),
        ("1,5;-2e-3\n;4\n;\n", (0, 1)),
        ("1.5 \t-0.002\n0\t4\n", (0, 1)),
        ("  1.5   -0.002\n  0   4\n", (0, 1)),
        ('sep=;\n"a, b";c;\n1,5;\u22120,002;\n0;4;\n', ("a, b", "c")),
        ("a,1.5,-0.002\nb,0,4\n", ("a", "b")),
        (",0,1\n0,1.5,-0.002\n1,0,4\n", (0, 1)),
        ("0,1\n1.5,-0.002\n0,4\n", (0, 1)),
        ("name,b,a\na,-0.001,1.5\nb,4,-0.001\n", ("a", "b")),
        ('"a" "b"\n"a" 1.5 -0.002\n"b" 0 4\n', ("a", "b")),
    ],
)
def test_spreadsheets(reading, text, labels):
    model = reading(text, name="MATRIX.CSV")
    assert (model.variables, model.to_qubo()[0].toarray().tolist()) == (labels, [[1.5, -0.002], [0, 4]])


def test_coo_as_dimod_writes_it_and_with_semicolons(rng, reading):
    bqm = dimod.BQM({0: 0.5, 7: -1}, {(0, 7): 2, (3, 7): -0.25}, 0, "SPIN")
    text = coo.dumps(bqm, vartype_header=True)
    for content in (text, re.sub(r"(?<=\d) ", ";", text).replace(".", ",")):
        model = reading(content)
        assert all(
            model.energy(s) == bqm.energy(s) for s in oracles.assignments(dict.fromkeys((0, 3, 7), (-1, 1)))
        )


def test_dimods_files(reading):
    bqm = dimod.BQM({("a", (1, 2)): 1, 3: -2}, {("b", 3): 0.1}, 4, "SPIN")
    dqm, (n, m) = dimod.DQM(), (dimod.Integer(label, upper_bound=3) for label in "nm")
    dqm.set_linear(dqm.add_variable(3, "v"), [4, -2, 1])
    cqm = dimod.CQM.from_quadratic_model(n * n - 3 * n - m)
    cqm.add_constraint(n + m <= 2, weight=0.5)
    for given, least in ((bqm, 0.9), (dqm, -2), (n * m - n, -3), (cqm, -4)):
        data = given.to_file().read()
        assert solve(reading(data)).value == least
        with pytest.raises(ModelError, match="truncated"):
            reading(data[: len(data) * 3 // 4 - 40])
    assert reading(json.dumps(bqm.to_serializable())).variables == tuple(bqm.variables)
    assert solve(reading(bqm.to_file().read(), maximize=True)).value == 7.1


def test_wcsp(reading):
    model = reading(WCSP)
    energies = [model.energy(assignment) for assignment in oracles.assignments({0: range(2), 1: range(3)})]
    assert energies == [np.inf, 17, 10, 15, 15, 13]


def test_lp_agrees_with_dimods_reader(rng, cases, reading):
    for _ in cases(25):
        x = [
            dimod.Binary("a"),
            dimod.Binary("b(1)"),
            dimod.Integer("n", lower_bound=-2, upper_bound=2),
            dimod.Integer("m", upper_bound=2),
        ]
        cqm = dimod.CQM()
        forms = [
            dimod.quicksum(
                float(rng.integers(-4, 5)) * u * v + rng.uniform(-3, 3) * u
                for u, v in itertools.pairwise(x + x[-1:])
            )
            for _ in range(3)
        ]
        cqm.set_objective(forms[0] + 2)
        cqm.add_constraint(forms[1] <= 1)
        cqm.add_constraint(forms[2] >= -1)
        text = dimod.lp.dumps(cqm)
        expected = (
            dimod.ExactCQMSolver()
            .sample_cqm(dimod.lp.loads(text))
            .filter(lambda row: row.is_feasible)
            .first.energy
        )
        assert solve(reading(text)).value == pytest.approx(expected)


def test_lp_as_pyomo_writes_it(tmp_path):
    m = pyo.ConcreteModel()
    m.x, m.inflow = pyo.Var([1, 2], domain=pyo.Binary), pyo.Var(domain=pyo.Integers, bounds=(-1, 4))
    m.obj = pyo.Objective(expr=3 * m.x[1] * m.x[2] - (m.inflow - 3) ** 2 + 1, sense=pyo.maximize)
    m.c = pyo.Constraint(expr=(1, m.x[1] + m.x[2] + m.inflow, 4))
    m.write(str(tmp_path / "m.lp"), io_options={"symbolic_solver_labels": True})
    result = solve(read(tmp_path / "m.lp"))
    assert (result.value, result.assignment["inflow"]) == (3, 2)


def test_lp_ranges_brackets_in_names_and_free_bounds(reading):
    text = (
        "MAXIMIZE x[0,1] + 2y - z\nst\n r: -1 <= y - x[0,1] <= 1\n z >= -2\nbounds\n 3 >= x[0,1]\n z "
        "free\ngenerals x[0,1] y\nend"
    )
    assert solve(reading(text)).assignment == {"x[0,1]": 3, "y": 4, "z": -2}
    with pytest.raises(ModelError, match="cannot be maximised"):
        reading(lp(np.eye(2)), maximize=True)
