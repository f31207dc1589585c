"""Gaps, the callback, the live line, the warning and Ctrl-C, through each adapter."""

import json
import time
from functools import partial

import dimod
import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

from benchmarks.truth.disguises import disguised
from benchmarks.truth.medium_kinds import budgets
from qpb_m2 import Model, ModelError, Result, prepare, solve, solve_many
from qpb_m2._api import watch
from qpb_m2.integrations.cli._main import main
from qpb_m2.integrations.dimod import M2Sampler
from tests import generate
from tests.checks import busy_workers, interrupted
from tests.integrations.files import samples
from tests.integrations.pyomo.models import from_matrix, legacy

pytestmark = pytest.mark.usefixtures("no_trees")

MATRIX = generate.hard_core(60)
"""No host proves it in minutes, and our own bound is 12% away."""
HARD, BQM = Model.from_qubo(MATRIX), dimod.BQM(MATRIX, "BINARY")


def by_sampler(**keywords):
    sampleset = M2Sampler().sample(BQM, **keywords)
    return Result(value=sampleset.first.energy, **sampleset.info["qpb_m2"])


def by_pyomo(time_limit=None, **keywords):
    solver = legacy()
    solver.solve(from_matrix(MATRIX), timelimit=time_limit, load_solutions=False, **keywords)
    return solver.last_result


ADAPTERS = {
    "solve": partial(solve, HARD),
    "prepared": prepare(HARD).solve,
    "sampler": by_sampler,
    "Pyomo": by_pyomo,
}
every_adapter = pytest.mark.parametrize("adapter", ADAPTERS.values(), ids=ADAPTERS)


@every_adapter
def test_our_own_bound_can_meet_a_gap(adapter):
    for keywords, most in (({"rel_gap": 0.2}, 0.2 * 456), ({"abs_gap": 70}, 70)):
        result = adapter(**keywords)
        assert (result.status, result.method) == ("feasible", "presolve")
        assert 0 < result.gap <= most
        assert result.reason.startswith("No optimum was proved: it stopped within the gap")


def test_gaps_from_the_command_and_for_many(tmp_path, capsys):
    (path := tmp_path / "m.csv").write_text(samples.csv(MATRIX))
    for flags in (["--rel-gap", "0.2"], ["--abs-gap", "70", "--progress"]):
        assert main(["solve", str(path), "--json", *flags]) == 0
        printed = capsys.readouterr()
        assert 0 < json.loads(printed.out)["gap"] < 92
        assert ("gap" in printed.err) == ("--progress" in flags)
    assert solve_many([HARD], rel_gap=0.2)[0].status == "feasible"


def test_a_core_keeps_to_the_gap_of_the_whole_model(rng, cases):
    for _ in cases(4):
        result = solve(disguised(budgets(rng), rng).model, rel_gap=0.01)
        assert result.status == "infeasible" or result.gap <= 0.01 * abs(result.value)


@every_adapter
def test_the_callback_sees_each_gain_and_can_end_the_solve(adapter):
    seen = []

    def note(result):
        seen.append(result)
        return len(seen) if result.gap is None or result.gap > 70 else True  # only True ends it

    result = adapter(callback=note)
    assert (result.status, result.value, result.bound) == ("feasible", seen[-1].value, seen[-1].bound)
    assert result.reason.startswith("No optimum was proved: the callback ended it")
    gaps = [each.gap for each in seen if each.assignment]
    assert len(seen) > 2
    assert (np.diff(gaps) < 0).all()


def test_the_callback_ends_a_host_and_its_errors_are_raised(host_alone):
    result = solve(HARD, callback=lambda result: result.assignment is not None)
    assert (result.method, result.value) == ("host", HARD.energy(result.assignment))
    with pytest.raises(ZeroDivisionError):
        solve(HARD, callback=lambda result: result.assignment and 1 / 0)
    assert not busy_workers()


def test_a_flow_calls_back_once():
    seen, model = [], Model.from_qubo({(0, 0): -1, (1, 1): -2, (0, 1): 3})
    assert solve(model, callback=seen.append) == prepare(model).solve(callback=seen.append) == seen[0]
    assert [each.status for each in seen] == ["optimal"] * 2


@every_adapter
def test_the_log_and_the_line(adapter, capsys):
    lines = []
    adapter(rel_gap=0.2, log=lines.append)
    assert ("gap" in lines[-1], capsys.readouterr().err) == (True, "")
    adapter(rel_gap=0.2, progress=True)
    assert lines[-1].partition(" s  ")[2] in capsys.readouterr().err


def test_a_notebook_shows_the_line_by_itself():
    matrix = generate.hard_core(200).tolist()
    code = f"import qpb_m2; qpb_m2.solve(qpb_m2.Model.from_qubo({matrix}), time_limit=1.4);"
    notebook = NotebookClient(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])).execute()
    assert ", bound" in "".join(output.text for output in notebook.cells[0].outputs)


def test_one_warning_without_a_time_limit_and_none_with_one(monkeypatch, caplog):
    class Slow:
        def solve(self, model, *, time_limit):
            time.sleep(0.6)
            return Result("unknown")

    monkeypatch.setattr(watch, "PATIENCE", 0.1)
    solve(HARD, host=Slow(), time_limit=9)
    assert not caplog.records
    solve(HARD, host=Slow())
    (warning,) = caplog.messages
    assert all(part in warning for part in ("gap 11.", "Ctrl-C", "time_limit"))


@every_adapter
def test_ctrl_c_carries_the_best_result(adapter):
    with interrupted(after=0.7) as raised:
        adapter()
    result = raised.value.result
    assert (type(raised.value), result.status) == (KeyboardInterrupt, "feasible")
    x = np.array(list(result.assignment.values()))
    assert result.bound < result.value == (x @ MATRIX @ x if adapter is not by_pyomo else -456)
    if adapter is by_sampler:
        assert raised.value.sampleset.first.energy == result.value


def test_ctrl_c_carries_the_results_of_many():
    with interrupted(after=0.7) as raised:
        solve_many([Model.from_qubo({(0, 0): -1}), HARD, HARD], threads=1)
    assert [each.status for each in raised.value.result] == ["optimal", "feasible", "unknown"]


@pytest.mark.parametrize(
    "keywords", [{"rel_gap": -1}, {"abs_gap": "1"}, {"rel_gap": np.nan}, {"callback": 3}]
)
def test_bad_keywords_are_named(keywords):
    with pytest.raises(ModelError, match=next(iter(keywords))):
        solve(HARD, **keywords)
