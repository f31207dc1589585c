import json

import dimod
import pytest

from qpb_m2 import solve
from qpb_m2.integrations.cli._main import main
from qpb_m2.integrations.files import read


def saved(folder, multiplier, labels="abc"):
    cqm, (a, b, c) = dimod.CQM(), dimod.Binaries(labels)
    cqm.set_objective(-15 * a - 14 * b - 13 * c)
    cqm.add_constraint(2 * a + 3 * b + 4 * c <= 5)
    (path := folder / "model.bqm").write_bytes(dimod.cqm_to_bqm(cqm, multiplier)[0].to_file().read())
    return str(path)


@pytest.mark.parametrize("labels", ["abc", [("x", 1), "end", 7]])
def test_recover_prints_the_rows_and_writes_the_constrained_model(tmp_path, capsys, labels):
    assert main(["recover", saved(tmp_path, 100, labels), "-o", str(tmp_path / "model.lp")]) == 0
    assert "<= 5   (weight 100)" in capsys.readouterr().out
    model = read(tmp_path / "model.lp")
    assert (solve(model).value, model.variables) == (
        -29,
        ("a", "b", "c") if labels == "abc" else ("x0", "x1", "x2"),
    )
    assert len(dimod.lp.load(str(tmp_path / "model.lp")).constraints) == 1


def test_recover_as_json_and_a_bad_output(tmp_path, capsys):
    assert main(["recover", saved(tmp_path, 100), "--json"]) == 0
    (penalty,) = json.loads(capsys.readouterr().out)["penalties"]
    assert (penalty["terms"], penalty["lower"], penalty["upper"]) == ([["a", 2], ["b", 3], ["c", 4]], None, 5)
    assert main(["recover", saved(tmp_path, 100), "-o", str(tmp_path / "model.txt")]) == 2
    assert "must end in .lp" in capsys.readouterr().err


@pytest.mark.parametrize(("multiplier", "is_weak"), [(0.5, True), (100, False)])
def test_solve_names_a_row_whose_weight_is_too_small(tmp_path, capsys, multiplier, is_weak):
    assert main(["solve", saved(tmp_path, multiplier)]) == 0
    note = "the optimum breaks 2 a + 3 b + 4 c <= 5; its weight 0.5 may be too small"
    assert (note in (printed := capsys.readouterr().out), "breaks" in printed) == (is_weak, is_weak)
