import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client

from qpb_m2 import Model, ModelError, solve_many, verify
from tests import generate, oracles
from tests.checks import assert_at_rest, interrupted, local_cluster
from tests.solvers.test_highs import EASY, LEAST


def check(rng, **settings):
    matrices = [generate.member(rng, 8) for _ in range(6)] + [
        generate.hard_core(9, seed) for seed in range(3)
    ]
    models = [Model.from_qubo(matrix) for matrix in matrices]
    first, broken, *rest = solve_many(iter([models[0], "not a model", *models[1:]]), **settings)
    assert [result.value for result in [first, *rest]] == [
        oracles.qubo_minimum(matrix) for matrix in matrices
    ]
    assert verify(models[0], first)
    assert broken.status == "unknown"
    assert "ModelError" in broken.reason


def test_threads_by_default_and_silent_off_a_terminal(rng, capsys):
    check(rng)
    assert capsys.readouterr() == ("", "")
    assert solve_many([]) == []


def test_a_progress_bar(rng, capsys):
    check(rng, progress=True)
    assert "10/10" in capsys.readouterr().err


def test_the_executor_is_left_running(rng):
    with ThreadPoolExecutor(2) as executor:
        check(rng, executor=executor)
        assert executor.submit(int, "3").result() == 3


def test_processes_and_a_label_that_cannot_be_sent(rng):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        check(rng, executor=executor)
        unsendable, fine = solve_many(
            [Model.from_ising({lambda: 0: 1}, {}), Model.from_qubo([[-1]])], executor=executor
        )
    assert (unsendable.status, fine.value) == ("unknown", -1)


def test_a_dask_cluster(rng):
    with local_cluster() as cluster, Client(cluster) as client:
        check(rng, executor=client.get_executor(pure=False))
        check(rng, executor=client)
        assert client.status == "running"


def test_a_bad_argument_is_raised():
    with pytest.raises(ModelError, match="time_limit"):
        solve_many([Model.from_qubo({})], time_limit="soon")


def test_ctrl_c_stops_the_threads():
    models, threads = (
        [Model.from_qubo(generate.hard_core(size)) for size in (200, 250, 200)],
        threading.enumerate(),
    )
    with interrupted(after=1):
        solve_many(models)
    assert_at_rest(threads)


def test_a_dask_worker_can_start_a_process_for_the_host():
    """Its workers are daemons, to which `multiprocessing` forbids children."""
    with local_cluster() as cluster, Client(cluster) as client:
        (result,) = solve_many([EASY], executor=client.get_executor(pure=False), presolve=False)
    assert (result.status, result.method, result.value) == ("optimal", "host", LEAST)
