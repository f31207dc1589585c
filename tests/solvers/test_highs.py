"""HiGHS's worker starts anywhere, is used again, can always be ended, and says why it fails."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import highspy
import nbformat
import numpy as np
import psutil
import pytest
import scipy.sparse as sp
from nbclient import NotebookClient

import qpb_m2
from benchmarks import outsiders
from qpb_m2 import HostError, Model, solve
from qpb_m2._core import NEVER
from qpb_m2._solvers.workers import pool, session
from tests import generate
from tests.checks import busy_workers, wait_until, workers

pytestmark = pytest.mark.usefixtures("no_trees")

LEAST = -2_000
EASY = Model.from_qubo(sp.block_diag([np.eye(4) - np.triu(np.ones((4, 4)), 1)] * 1000))
"""Ferromagnetic cliques: out of the class, and solved by the first LP."""
HARD = Model.from_qubo(generate.hard_core(200))
SCRIPT = f"""
import pickle, qpb_m2
print("once", qpb_m2.solve(pickle.loads({pickle.dumps(EASY)!r}), presolve=False).value)
"""
PRINTED = f"once {LEAST:.1f}\n"


@pytest.fixture(autouse=True)
def _no_worker_yet(monkeypatch):
    pool.end_idle()
    monkeypatch.setattr(pool, "_failed", set())


def solves():
    result = solve(EASY, presolve=False)
    return (result.status, result.method, result.value) == ("optimal", "host", LEAST)


def program(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def test_one_worker_serves_solve_after_solve_and_is_replaced_if_it_has_ended(caplog):
    assert solves()
    (first,) = workers()
    assert solves()
    assert workers() == [first]
    first.kill()
    assert solves()
    assert (len(workers()), caplog.text) == (1, "")


def test_a_worker_that_was_not_ready_in_time_serves_a_later_solve():
    small = Model.from_qubo(generate.hard_core(6))
    wait_until(lambda: solve(small, presolve=False, time_limit=0.08).status == "optimal")


def test_the_limit_holds_on_a_small_model_when_highs_never_looks_up(leave_out):
    leave_out("parallel search")  # its neighbourhoods have a worker of their own
    assert solves()  # or the worker might be frozen while it starts
    freezer = threading.Thread(target=lambda: wait_until(busy_workers)[0].send_signal(signal.SIGSTOP))
    freezer.start()
    result = solve(Model.from_qubo(generate.hard_core(60)), time_limit=2)
    freezer.join()
    assert "the time limit was reached" in result.reason
    assert not workers()


def test_a_script_without_a_main_guard_runs_once_whatever_python_prints_at_start_up(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', flush=True)")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    run = subprocess.run(
        [sys.executable, tmp_path / "script.py"], env=environment, capture_output=True, text=True, timeout=60
    )
    assert (run.stdout, run.stderr) == ("Welcome\n" + PRINTED, "")


def test_a_notebook_can_start_the_process():
    notebook = NotebookClient(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(SCRIPT)])).execute()
    printed = [output.text for output in notebook.cells[0].outputs if output.name == "stdout"]
    assert "".join(printed) == PRINTED


def test_a_wrapper_may_print(monkeypatch, tmp_path):
    wrapper = program(tmp_path / "python", f'printf "no end of line"; exec {sys.executable} "$@"')
    monkeypatch.setattr(sys, "executable", wrapper)
    assert solves()
    assert (len(workers()), pool._failed) == (1, set())


def test_a_wrapper_that_is_stuck_is_given_up(monkeypatch, tmp_path, caplog):
    """Its own child goes on, and holds the pipes."""
    monkeypatch.setattr(sys, "executable", program(tmp_path / "python", "sleep 20; exit 1"))
    monkeypatch.setattr(pool, "START_SECONDS", 2)
    assert solves()
    assert "it gave no answer" in caplog.text


def test_packages_that_were_found_in_the_working_folder_reach_it(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    home = str(Path(qpb_m2.__file__).parents[1])
    code = f"import sys; sys.path.append({home!r}); exec(open({str(tmp_path / 'script.py')!r}).read())"
    folder = Path(np.__file__).parents[1]
    run = subprocess.run([sys.executable, "-S", "-c", code], cwd=folder, capture_output=True, text=True)
    assert (run.stdout, run.stderr) == (PRINTED, "")


def test_a_file_of_the_users_does_not_shadow_the_standard_library(monkeypatch, tmp_path):
    for name in ("signal", "pickle", "numbers"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert solves()
    assert (len(workers()), pool._failed) == (1, set())


def test_an_application_that_embeds_python_is_not_started(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", program(tmp_path / "application", f"touch {tmp_path}/started"))
    assert solves()
    assert not (tmp_path / "started").exists()


def test_a_worker_that_cannot_start_says_why_and_a_thread_takes_over(monkeypatch, tmp_path, caplog):
    monkeypatch.setattr(sys, "executable", program(tmp_path / "python", "echo no licence >&2; exit 3"))
    monkeypatch.setattr(sys, "base_exec_prefix", str(tmp_path))
    assert solves()
    assert "the exit status 3 and the message 'no licence'" in caplog.text
    assert solve(HARD, time_limit=0.5).status == "feasible"
    assert not workers()


def test_a_process_that_dies_is_reported():
    killer = threading.Thread(target=lambda: wait_until(busy_workers)[0].kill())
    killer.start()
    try:
        reason = solve(HARD, time_limit=60).reason
    except HostError as error:  # if it had no point yet
        reason = str(error)
    killer.join()
    assert "HiGHS ended abruptly, with the exit status -9" in reason


def test_the_process_ends_with_its_parent_even_if_that_has_forked():
    code = """if True:
        import os, sys, threading, time, qpb_m2, tests.generate as g
        model = qpb_m2.Model.from_qubo(g.hard_core(200))
        threading.Thread(target=qpb_m2.solve, args=(model,), kwargs={"presolve": False}).start()
        input()
        if fork := os.fork():
            print(fork, flush=True)
        time.sleep(100)
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], cwd=Path(__file__).parents[2], **pipes) as parent:
        try:
            (worker,) = wait_until(lambda: busy_workers(parent.pid))
            os.write(parent.stdin.fileno(), b"\n")
            fork = psutil.Process(int(parent.stdout.readline()))
        finally:
            parent.kill()
    try:
        wait_until(lambda: not worker.is_running() or worker.status() == "zombie")
    finally:
        fork.kill()


def test_the_callers_own_highs_can_still_choose_its_threads(rng):
    highspy.Highs.resetGlobalScheduler(True)
    lines = []
    solve(Model.from_qubo(outsiders.max_cut(outsiders.torus(14, rng))), log=lines.append)
    assert any("cycles" in line for line in lines)
    own = highspy.Highs()
    own.setOptionValue("output_flag", False)
    own.setOptionValue("threads", os.cpu_count() + 1)
    own.addVar(0, 1)
    assert own.run() == highspy.HighsStatus.kOk
    highspy.Highs.resetGlobalScheduler(True)


def test_a_failure_counts_only_while_the_answer_is_wanted(monkeypatch):
    with pytest.raises(HostError), session.Session("highs", NEVER) as running:
        list(running.run(None))
    monkeypatch.setattr(session, "POLL", 0)
    with session.Session("highs", NEVER) as running:
        assert next(running.run(None)).termination is None
