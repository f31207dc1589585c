from qpb_m2._core import Deadline, Floats
from qpb_m2._core.program import Program
from qpb_m2._solvers.search.landscape import PricedRows

class Search:
    def add(
        self,
        program: Program,
        priced: PricedRows | None,
        start: Floats,
        scale: float,
        fits_float: bool,
        share: float,
        seed: int,
    ) -> None: ...
    def run(self, work: float, deadline: Deadline) -> float: ...
    def run_aside(self, seconds: float) -> None: ...
    def stop(self, is_stopped: bool) -> None: ...
    def take(self, which: int) -> Floats | None: ...
