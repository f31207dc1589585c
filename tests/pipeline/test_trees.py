"""Which models get a tree, and how a tree keeps the promises of a solve."""

import itertools
import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor
from unittest.mock import patch

import dimod
import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest
from dask.distributed import Client
from scipy.linalg import block_diag

from benchmarks import choices, outsiders, quadratic, tables
from benchmarks.quadratic import Quadratic
from qpb_m2 import Model, ModelError, Result, solve
from qpb_m2._pipeline import table
from qpb_m2._solvers.hosts import Stop
from qpb_m2.integrations.dimod import M2Sampler, from_dimod
from tests.checks import assert_at_rest, interrupted, local_cluster


def cut_of(size, seed=0):
    return Model.from_qubo(quadratic.max_cut(size, np.random.default_rng(seed)).matrix)


def stages_of(model, **settings):
    result = solve(model, log=(lines := []).append, **settings)
    return result, [line.split("stage: ")[1] for line in lines if "stage: " in line]


@pytest.fixture(scope="module")
def hard():
    """It takes some hundreds of nodes."""
    return (model := cut_of(100)), solve(model).value


def test_a_dense_qubo_is_proved_without_a_host():
    result, stages = stages_of(cut_of(80))
    assert (result.status, result.method, stages[-2:]) == ("optimal", "presolve", ["root", "tree"])


@pytest.mark.parametrize("settings", [{"host": None}, {"presolve": False, "time_limit": 0.3}])
def test_no_tree_grows_without_a_host_or_without_presolve(settings):
    assert "root" not in stages_of(cut_of(60), **settings)[1]


def planted_by(model, **settings):
    """The kind of the trees that the root stage gets, if any."""
    forests = []

    def note(state, plan):
        forests.append(state.work.planted.forest)
        state.stop(Stop.OTHER, is_final=True)

    stages = [stage._replace(run=note) if stage.name == "root" else stage for stage in table.STAGES]
    with patch.object(table, "STAGES", [stage for stage in stages if stage.name != "host"]):
        assert solve(model, **settings).status == "feasible"
    return forests and ("combinatorial" if hasattr(forests[0].form, "choice") else "semidefinite")


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (lambda rng: Model.from_qubo(choices.independent_set(400, 0.3, rng)), "combinatorial"),
        (lambda rng: Model.from_qubo(choices.independent_set(300, 0.03, rng)), "semidefinite"),
        (lambda rng: from_dimod(choices.assignment(*choices.random_layout(18, rng)).cqm()), "combinatorial"),
        (lambda rng: tables.dense(30, rng).model(), "combinatorial"),
        (lambda rng: from_dimod(quadratic.three_colours(120, rng).cqm()), "semidefinite"),
        (lambda rng: from_dimod(quadratic.k_cluster(80, rng).cqm()), "semidefinite"),
        (
            lambda rng: from_dimod(Quadratic.of(quadratic.qubo(90, rng).matrix, (np.ones(90), 1, 90)).cqm()),
            "semidefinite",
        ),
    ],
    ids=[
        "dense conflicts",
        "sparse conflicts",
        "assignment",
        "tables",
        "three colours",
        "k-cluster",
        "at least one",
    ],
)
def test_a_model_that_outlasts_the_dive_gets_the_better_bound(rng, make, kind):
    assert planted_by(make(rng)) == kind


def test_on_a_large_lattice_odd_cycles_come_first(rng):
    stages = stages_of(Model.from_qubo(outsiders.max_cut(outsiders.torus(18, rng))))[1]
    assert "root" not in stages[: stages.index("cycles")]


@pytest.mark.parametrize(
    ("graph", "gets_a_tree"),
    [(nx.gnp_random_graph(150, 0.08, seed=0), True), (nx.random_geometric_graph(150, 0.18, seed=0), False)],
    ids=["at random", "in a plane"],
)
def test_sparse_conflicts_get_a_tree_unless_they_make_cliques(leave_out, graph, gets_a_tree):
    leave_out("presolve", "elimination", "dive")
    result, stages = stages_of(Model.from_qubo(2 * np.triu(nx.to_numpy_array(graph)) - np.eye(150)))
    assert (result.status, "root" in stages) == ("optimal", gets_a_tree)


def test_the_core_of_a_near_network_gets_a_tree(rng, leave_out):
    """Four quotas on 3,000 columns, and strays among the 40 that are cheap. The others cannot pay."""
    leave_out("host")
    matrix = np.triu(rng.integers(-9, 10, (40, 40)))
    quotas = np.eye(4)[np.arange(3000) % 4].T
    whole = Quadratic.of(
        block_diag(matrix, np.diag(rng.integers(200, 50_000, 2960))), *((row, 5, 5) for row in quotas)
    )
    cheap = Quadratic.of(matrix, *((row, 5, 5) for row in quotas[:, :40]))
    result = solve(from_dimod(whole.cqm()))
    assert (result.status, result.stage) == ("optimal", "near network")
    assert result.value == solve(from_dimod(cheap.cqm())).value


@pytest.mark.parametrize("samples", [100, 1500])
def test_the_best_subset_of_a_regression_is_proved(rng, leave_out, samples):
    """The tree needs a point, so the first search must meet a row that all the squares pull against."""
    leave_out("host")
    features = rng.normal(size=(samples, 40))
    targets = features[:, :8].sum(axis=1) + 3 * rng.normal(size=samples)
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(40), domain=pyo.Binary)
    misses = features @ np.array(list(x.values()), object) - targets
    model.error = pyo.Objective(expr=sum(miss**2 for miss in misses))
    model.count = pyo.Constraint(expr=sum(x.values()) == 3)
    (solver := pyo.SolverFactory("qpb_m2")).solve(model)
    subsets = map(list, itertools.combinations(range(40), 3))
    least = min(np.sum((features[:, subset].sum(axis=1) - targets) ** 2) for subset in subsets)
    assert (solver.last_result.status, solver.last_result.value) == ("optimal", pytest.approx(least, 1e-12))


def test_a_host_with_limits_of_its_own_is_not_kept_waiting(monkeypatch):
    class Lazy:
        def solve(self, model, time_limit=None):
            return Result("unknown")

    monkeypatch.setattr("qpb_m2._pipeline.stages.trees.MAX_WORK_BEFORE_A_CHOSEN_HOST", 0.3)
    result, stages = stages_of(cut_of(200), host=Lazy())
    assert (result.status, stages[-2:]) == ("feasible", ["tree", "host"])


def test_a_tree_that_will_not_close_gives_way_to_the_host_on_a_sparse_model():
    sparse = Model.from_qubo(-quadratic.cut(quadratic.graph(240, 0.06, np.random.default_rng(0))))
    stages = stages_of(sparse, time_limit=4)[1]
    assert stages[stages.index("tree") + 1] == "host"


def test_equal_seeds_give_equal_answers_whoever_watches(leave_out):
    leave_out("search")  # so that the tree itself chooses among the ties
    model = Model.from_qubo(-quadratic.cut(quadratic.graph(90, 0.12, np.random.default_rng(1))))
    start = dict.fromkeys(range(90), 0)
    results = [solve(model, start=start, log=log) for log in (None, None, lambda _: None)]
    assert results[0].status == "optimal"
    assert results[0].assignment == results[1].assignment == results[2].assignment


def test_bounds_rise_towards_the_optimum_and_a_gap_ends_the_tree(hard):
    (model, least), bounds = hard, []
    solve(model, callback=lambda result: bounds.append(result.bound))
    assert max(bounds) == least
    assert len({bound for bound in bounds if 1.02 * least < bound < least}) >= 3
    within = solve(model, rel_gap=0.005)
    assert (within.status, "within the gap" in within.reason) == ("feasible", True)
    assert 1.005 * within.value <= within.bound < least <= within.value


@pytest.mark.parametrize("threads", [1, 2])
def test_when_time_runs_out_the_bound_is_that_of_the_open_nodes(threads):
    running = threading.enumerate()
    result, stages = stages_of(cut_of(200), time_limit=2, threads=threads)
    assert (result.status, "host" in stages, "the time limit" in result.reason) == ("feasible", False, True)
    assert 1.02 * result.value < result.bound < result.value
    assert_at_rest(running)


def test_ctrl_c_keeps_the_bound():
    running = threading.enumerate()
    with interrupted(after=1.5) as caught:
        solve(cut_of(200))
    result = caught.value.result
    assert 1.03 * result.value < result.bound < result.value
    assert_at_rest(running)


def test_dask_workers_share_a_tree_and_one_may_be_killed(hard, leave_out, caplog):
    """Without the search the optimum is found by a worker, and has to reach the other."""
    leave_out("search")
    (model, least), killed = hard, []
    with local_cluster() as cluster, Client(cluster) as client:
        processes = client.run(os.getpid)

        def kill_a_busy_worker():
            while not (killed or is_over.wait(0.005)):
                for address, tasks in client.processing().items():
                    if len(tasks) > 1 and not killed:
                        os.kill(processes[address], signal.SIGKILL)
                        killed.append(address)

        is_over, killer = threading.Event(), threading.Thread(target=kill_a_busy_worker)
        killer.start()
        try:
            result = solve(model, executor=client, start=dict.fromkeys(range(100), 0))
        finally:
            is_over.set()
            killer.join()
        assert (result.status, result.value, len(killed)) == ("optimal", least, 1)
        assert client.submit(int, "3").result() == 3
    assert "lost a subtree" not in caplog.text  # so the workers solved them all


def test_the_adapters_take_an_executor_and_a_broken_one_costs_only_time(hard, caplog):
    matrix, least = quadratic.max_cut(100, np.random.default_rng(0)).matrix, hard[1]
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(100), domain=pyo.Binary)
    model.cut = pyo.Objective(expr=sum(matrix[i, j] * x[i] * x[j] for i, j in np.argwhere(matrix).tolist()))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert M2Sampler().sample(dimod.BQM(matrix, "BINARY"), executor=pool).info["qpb_m2"]["bound"] == least
        assert (len(pool._processes), caplog.records) == (2, [])
        pool.submit(os._exit, 1).exception()
        assert pyo.SolverFactory("qpb_m2").solve(model, executor=pool).problem.lower_bound == least
    assert "the executor has lost a subtree" in caplog.text


def test_what_is_no_executor_is_refused():
    with pytest.raises(ModelError, match="executor must be a Dask Client"):
        solve(cut_of(5), executor=4)
