"""The `pyomo` command imports this before all else, so an error here would stop it for every solver."""

from importlib import import_module
from typing import Any

from pyomo.opt import SolverFactory


def _register() -> None:
    try:
        import_module("qpb_m2.integrations.pyomo")
    except ImportError as error:
        reason = str(error)

        @SolverFactory.register("qpb_m2", doc=f"Not available: {reason}")
        def unavailable(**_: Any) -> None:
            raise SystemExit(reason)  # the factory would swallow any other error


_register()
