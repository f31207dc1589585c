"""What users hold and store: `Model` and `Result`."""

from qpb_m2._model.model import Model, Sense, require_model
from qpb_m2._model.result import Outcome, Result, Status

__all__ = ["Model", "Outcome", "Result", "Sense", "Status", "require_model"]
