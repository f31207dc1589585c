"""Models out of the class: what the host gains, what presolve removes, and what that costs."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import dimod
import numpy as np
import scipy.sparse as sp
from dwave.samplers import SimulatedAnnealingSampler

from benchmarks import outsiders
from benchmarks.measure import annealing_read, bqm_of, seconds, table, timed
from benchmarks.roof_peer import left_by_roof_duality
from qpb_m2 import Model, detect, presolve, solve
from qpb_m2._api.model import problem_of
from qpb_m2.integrations.dimod import M2Composite, from_dimod
from qpb_m2.integrations.files import read

TIME_LIMIT = 30


def highs_with_products(matrix: sp.csr_array, limit: float) -> tuple[float | None, bool]:
    """A variable for each product, bounded on the side that its cost presses on."""
    import highspy

    upper, size = sp.triu(matrix, 1).tocoo(), matrix.shape[0]
    product = sp.eye_array(upper.nnz, size + upper.nnz, k=size, format="csr")
    first, second = (
        sp.csr_array((np.ones(upper.nnz), (np.arange(upper.nnz), end)), shape=product.shape)
        for end in upper.coords
    )
    costly = upper.data > 0
    rows = sp.csr_array(
        sp.vstack(
            [(first + second - product)[costly], (product - first)[~costly], (product - second)[~costly]]
        )
    )
    limits = np.r_[np.ones(costly.sum()), np.zeros(2 * (~costly).sum())]
    highs, columns = highspy.Highs(), np.arange(rows.shape[1], dtype=np.int32)
    for name, value in {"output_flag": False, "time_limit": float(limit), "mip_rel_gap": 0.0}.items():
        highs.setOptionValue(name, value)
    highs.addVars(len(columns), 0.0 * columns, 0.0 * columns + 1)
    highs.changeColsCost(len(columns), columns, np.r_[matrix.diagonal(), upper.data])
    highs.changeColsIntegrality(size, columns[:size], np.ones(size, np.uint8))
    highs.addRows(len(limits), limits - np.inf, limits, rows.nnz, rows.indptr, rows.indices, rows.data)
    highs.run()
    value = highs.getInfo().objective_function_value
    return value if np.isfinite(value) else None, highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def squares(shrink: int) -> None:
    def rows() -> Iterator[list]:
        cube, side = (7, 30) if shrink == 1 else (3, 5)
        for family, size in (
            (outsiders.axial_assignment, cube),
            (outsiders.latin_square, cube),
            (outsiders.assignment_with_strays, side),
        ):
            rng = np.random.default_rng(0)
            matrix, offset = family(size, rng).disguised(rng).qubo()
            ours, result = timed(
                lambda matrix=matrix, offset=offset: solve(
                    Model.from_qubo(matrix, offset), time_limit=TIME_LIMIT
                )
            )
            theirs, (value, is_proved) = timed(
                partial(highs_with_products, matrix, TIME_LIMIT / shrink), runs=1
            )
            theirs = min(theirs, TIME_LIMIT / shrink)
            found = (
                "no answer"
                if value is None
                else f"{'optimal' if is_proved else 'feasible'} {value + offset:,.0f}"
            )
            yield [
                family.__name__.replace("_", " "),
                f"{result.status} {result.value:,.0f}",
                seconds(ours),
                found,
                seconds(theirs),
                round(theirs / ours),
            ]

    table(
        "Recovered squares for the host",
        ["model", "qpb_m2", "time", "a variable per product", "time", "times faster"],
        rows(),
    )


class _Replay(dimod.NullSampler):
    """Answers at once with 100 rows, so that only the composite's own work is timed."""

    def sample(self, bqm, **_):
        rows = np.zeros((100, bqm.num_variables), np.int8), bqm.variables
        return dimod.SampleSet.from_samples(rows, bqm.vartype, np.zeros(100), sort_labels=False)


def overhead(shrink: int) -> None:
    rng = np.random.default_rng(0)

    def graph(size: int, degree: float) -> sp.csr_array:
        return outsiders.max_cut(
            abs(sp.triu(outsiders.random_qubo(size // shrink, degree, rng), 1, format="csr")).sign()
        )

    models = {
        "dense random": outsiders.random_qubo(1000 // shrink, 1000, rng),
        "random, 100 neighbours": outsiders.random_qubo(1000 // shrink, 100, rng),
        "random, 10 neighbours": outsiders.random_qubo(1000 // shrink, 10, rng),
        "random, 20 neighbours": outsiders.random_qubo(10_000 // shrink, 20, rng),
        "max-cut, 20 neighbours": graph(2000, 20),
        "max-cut, 5 neighbours": graph(5000, 5),
        "max-cut, ±1 torus": outsiders.max_cut(outsiders.torus(max(4, 45 // shrink), rng)),
    }

    def rows() -> Iterator[list]:
        for name, matrix in models.items():
            bqm = bqm_of(matrix)
            added = timed(lambda bqm=bqm: M2Composite(_Replay()).sample(bqm).resolve())[0]
            reads = timed(partial(SimulatedAnnealingSampler().sample, bqm, num_reads=100, seed=0), runs=1)[0]
            model = from_dimod(bqm)
            testing, left = timed(partial(detect, model))[0], len(presolve(model).model.variables)
            shares = f"{added / reads:.2%}", f"{testing / annealing_read(bqm):.2%}"
            yield [name, bqm.num_variables, left, seconds(reads), seconds(added), *shares]

    table(
        "Where little or nothing helps",
        ["model", "variables", "left", "100 reads", "M2Composite adds", "share", "detect ÷ one read"],
        rows(),
    )


def corpus(folder: Path) -> None:
    """The folder has a subfolder for each format. qbsolv's test files are meant to be maximised."""
    paths = [
        path
        for format in ("qbsolv", "biqmac", "maxcut", "qs", "lp")
        for path in sorted(folder.glob(f"{format}/*"))
    ]
    models = [read(path, path.parent.name, maximize=path.parent.name == "qbsolv") for path in paths]
    programs = [problem_of(model).program for model in models]
    bqms = []
    for program in programs:
        free = np.flatnonzero(program.lower < program.upper)
        bqms.append(bqm_of(program.couplings.take(free).matrix() + sp.diags_array(program.linear[free])))

    def rows() -> Iterator[list]:
        for path, model, theirs in zip(paths, models, left_by_roof_duality(bqms), strict=True):
            time, reduced = timed(partial(presolve, model))
            yield [path.name, len(model.variables), theirs, len(reduced.model.variables), seconds(time)]

    table("Variables left by presolve", ["file", "variables", "roof duality", "qpb_m2", "time"], rows())
