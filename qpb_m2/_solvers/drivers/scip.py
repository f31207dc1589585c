"""SCIP, through PySCIPOpt, on a linear or a quadratic job."""

import math
import os
import tempfile
from contextlib import suppress
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from qpb_m2._solvers.drivers.driver import Driver
from qpb_m2._solvers.drivers.job import Condition, Job, Row, Termination

STRICT = {"numerics/feastol": 1e-8}
"""For a second attempt at a quadratic job. Its LP solver cannot go much lower."""

CONDITIONS = {
    "optimal": Condition.DONE,
    "gaplimit": Condition.DONE,
    "infeasible": Condition.INFEASIBLE,
    "unbounded": Condition.UNBOUNDED,
    "inforunbd": Condition.INFEASIBLE_OR_UNBOUNDED,
    "timelimit": Condition.TIME_LIMIT,
    "userinterrupt": Condition.INTERRUPTED,
}

EVENTS = pyscipopt.SCIP_EVENTTYPE

BOUND_EVENTS = EVENTS.NODEFOCUSED, EVENTS.LPSOLVED
"""At these the tree is whole. DUALBOUNDIMPROVED also comes while it is freed, with the incumbent's value."""


class Solver(Driver):
    _model: Any = None

    def solve(self, job: Job) -> Termination:
        model = pyscipopt.Model()
        model.hideOutput()
        x = _built(model, job)
        self._configure(model, job)
        # A log that went through Python would need the GIL, which an interrupt needs too.
        with tempfile.TemporaryDirectory() as folder, open(os.path.join(folder, "log"), "w+") as log:
            if job.settings.is_logged:
                model.setLogfile(log.name)

            def report(has_point: bool) -> None:
                if has_point:
                    best = model.getBestSol()
                    self.send(("x", np.array([model.getSolVal(best, each) for each in x])))
                if text := log.read():
                    self.send(("log", text))

            def on_event(_: Any, event: Any) -> None:
                report(is_point := event.getType() == EVENTS.BESTSOLFOUND)
                if not is_point:
                    self.send_interim_bound(_finite(model, model.getDualbound()))

            model.attachEventHandlerCallback(on_event, [EVENTS.BESTSOLFOUND, *BOUND_EVENTS])
            self._model = model
            try:
                if not self.is_stopped:
                    model.optimizeNogil()
                status = model.getStatus() if model.getStageName() != "PROBLEM" else "userinterrupt"
                report(status != "userinterrupt" and model.getNSols() > 0)
                if model.getStageName() in ("SOLVING", "SOLVED"):
                    self.send(("bound", _finite(model, model.getDualbound())))
            finally:
                self._model = None
                model.freeProb()  # the event handler's cycle would keep it until the next garbage collection
                model.setLogfile(None)
        other = Condition.WORK_LIMIT if status.endswith("limit") else Condition.OTHER
        return Termination(CONDITIONS.get(status, other), f"SCIP ended with the status {status!r}")

    def _configure(self, model: Any, job: Job) -> None:
        settings = job.settings
        options = {
            **(STRICT if settings.is_strict and job.form.products else {}),
            "misc/catchctrlc": False,
            "heuristics/completesol/maxunknownrate": 1.0,  # a start has no values for the products' columns
            "limits/time": min(self.remaining(), model.infinity()),
            "limits/gap": settings.rel_gap,
            "limits/absgap": max(settings.abs_gap, settings.harmless_gap),
            **settings.options,
        }
        for name, value in options.items():
            try:
                model.setParam(name, value)
            except (LookupError, ValueError, TypeError):
                raise self.refusal(name, value) from None
        if settings.cutoff < math.inf:
            model.setObjlimit(settings.cutoff)

    def interrupt(self) -> None:
        super().interrupt()
        with suppress(Exception):  # SCIP refuses between two of its stages, and is then killed
            self._model.interruptSolve()


def _built(model: Any, job: Job) -> list[Any]:
    """Adds the form and the start, and returns the columns."""
    form = job.form
    kinds = np.where(form.integer, np.where((form.lower >= 0) & (form.upper <= 1), "B", "I"), "C")
    columns = zip(*(part.tolist() for part in (kinds, form.lower, form.upper, form.cost)), strict=True)
    x = [model.addVar("", kind, _side(lower), _side(upper), cost) for kind, lower, upper, cost in columns]
    terms = [Term(each) for each in x]

    def body(row: Row) -> Any:
        entries = dict(zip(map(terms.__getitem__, row.columns), row.values, strict=True))
        for first, second, value in row.products:
            term = Term(x[first], x[second])
            entries[term] = entries.get(term, 0.0) + value
        return Expr(entries)

    objective, *rows = form.expressions()
    for row in rows:
        model.addCons(ExprCons(body(row), _side(row.lower), _side(row.upper)))
    if objective.products:  # SCIP takes a linear objective only
        quadratic = model.addVar("products", lb=None, obj=1.0)
        model.addCons(body(objective._replace(columns=[], values=[])) <= quadratic)
    model.addObjoffset(form.constant)

    if started := job.started():
        is_whole = len(started) == len(x)
        start = model.createSol() if is_whole else model.createPartialSol()
        for column, value in started:
            model.setSolVal(start, x[column], value)
        if is_whole and objective.products:
            values = dict(started)
            model.setSolVal(
                start, quadratic, sum(values[i] * values[j] * v for i, j, v in objective.products)
            )
        model.addSol(start)
    return x


def _side(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None


def _finite(model: Any, bound: float) -> float:
    return -math.inf if model.isInfinity(abs(bound)) else bound
