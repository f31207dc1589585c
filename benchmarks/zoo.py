"""A folder of QUBOs that others made, against what heuristics and HiGHS on their sources reached."""

import csv
import gzip
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import dimod

from benchmarks.measure import seconds, table
from qpb_m2.integrations.dimod import M2Sampler

TIME_LIMIT = 5
HEURISTICS = ("annealing", "tabu", "mqlib")

SAME = 1e-6
"""The table of targets has six decimals."""


def run(folder: Path) -> None:
    """The folder holds NAME.bqm.gz for each line of its TARGETS.tsv."""
    with open(folder / "TARGETS.tsv", encoding="utf-8") as file:
        targets = list(csv.DictReader(file, delimiter="\t"))
    totals: Counter[str] = Counter()

    def rows() -> Iterator[list]:
        for target in targets:
            bqm = dimod.BQM.from_file(gzip.decompress((folder / f"{target['name']}.bqm.gz").read_bytes()))
            started = time.perf_counter()
            sampleset = M2Sampler().sample(bqm, time_limit=TIME_LIMIT)
            spent, info, energy = (
                time.perf_counter() - started,
                sampleset.info["qpb_m2"],
                sampleset.first.energy,
            )
            rival = min(float(target[column]) for column in HEURISTICS)
            against = "worse" if energy > rival + SAME else "better" if energy < rival - SAME else "level"
            totals.update([against, info["status"]])
            numbers = (f"{round(number, 6) + 0.0:.10g}" for number in (energy, info["bound"], rival))
            source = target["source"], target["source_proved_in"]
            yield [
                target["name"],
                bqm.num_variables,
                info["status"],
                seconds(spent),
                *numbers,
                against,
                *source,
            ]

    header = ["model", "variables", "status", "time", "energy", "bound", "heuristics", "against them"]
    table(f"The zoo in {TIME_LIMIT} s", [*header, "source", "its proof in s"], rows())
    print(
        f"\n{len(targets)} models: "
        + ", ".join(f"{totals[key]} {key}" for key in ("optimal", "better", "level", "worse"))
    )
