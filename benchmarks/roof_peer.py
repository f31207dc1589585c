"""dwave-preprocessing's non-strict roof duality. It can corrupt memory, so each model gets a process."""

import os
import pickle
import subprocess
import sys


def left_by_roof_duality(bqms: list) -> list[int | None]:
    """How many variables it leaves of each model, or None where it crashed."""
    run = subprocess.run(
        [sys.executable, __file__], input=pickle.dumps(bqms), capture_output=True, check=True
    )
    left = dict(map(int, line.split()) for line in run.stdout.splitlines())
    return [left.get(position) for position in range(len(bqms))]


if __name__ == "__main__":
    from dwave.preprocessing import roof_duality

    for position, bqm in enumerate(pickle.load(sys.stdin.buffer)):
        if os.fork() == 0:
            bqm.relabel_variables_as_integers()  # it mixes up integer labels that are out of order
            print(position, bqm.num_variables - len(roof_duality(bqm, strict=False)[1]), flush=True)
            os._exit(0)
        os.wait()
