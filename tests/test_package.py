"""The promises of the package as a whole."""

import json
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qpb_m2
from qpb_m2.integrations.cli._main import main

CORE = Path(qpb_m2.__file__).parent
DOORS = Path(qpb_m2.integrations.__file__).parent
STORED = Path(__file__).parent / "data" / "version_1"


def test_the_checker_shares_no_code_with_recognition_or_flow():
    sources = [path for path in (CORE / "_certificate").iterdir() if path.suffix in (".py", ".pyx", ".hpp")]
    used = {
        folder
        for path in sources
        for folder in re.findall(r'(?:from qpb_m2\.|#include ")(_\w+)', path.read_text())
    }
    assert used == {"_certificate", "_native", "_program"}


def imported_by(path):
    return set(re.findall(r'(?:from qpb_m2\.|import qpb_m2\.|#include "|from ")(_[\w./]+)', path.read_text()))


def test_the_core_imports_no_door():
    for path in CORE.rglob("*.py"):
        assert not re.search(
            r"^\s*(from|import) (qpb_m2\.integrations|dimod|pyomo)", path.read_text(), re.MULTILINE
        )


def test_the_doors_use_one_internal_module_and_nothing_private_of_a_model():
    for path in DOORS.rglob("*.py"):
        assert imported_by(path) <= {"_internal"}, path
        assert not re.search(r"\._(problem|holding|chain|findings)\b", path.read_text()), path


def test_missing_kernels_are_reported(tmp_path):
    shutil.copytree(CORE, tmp_path / "qpb_m2", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    run = subprocess.run(
        [sys.executable, "-c", "import qpb_m2"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "the compiled kernels of qpb_m2 are missing" in run.stderr


def test_pickles_of_version_1_open():
    pairs = pickle.loads((STORED / "models_and_results.pickle").read_bytes())
    assert [qpb_m2.solve(model).value for model, _ in pairs] == pytest.approx([-10, 0.8, 1])
    assert all(qpb_m2.verify(model, result) for model, result in pairs)


def test_a_pickle_of_a_later_version_is_refused():
    state = qpb_m2.Model.from_qubo({}).__getstate__() | {"version": 2}
    with pytest.raises(qpb_m2.ModelError, match="upgrade"):
        qpb_m2.Model.__new__(qpb_m2.Model).__setstate__(state)


def test_results_and_records_of_version_1_open(monkeypatch, capsys):
    monkeypatch.chdir(STORED)
    assert main(["restore", "glass.coo", "glass.record.json", "left.result.json", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["value"] == -54
    assert main(["verify", "assignment.csv", "assignment.result.json"]) == 0
