"""What users hold and store: `Model` and `Result`."""

from qpb_m2._model.model import Model, model_of, problem_of
from qpb_m2._model.result import Outcome, Result, Status

__all__ = ["Model", "Outcome", "Result", "Status", "model_of", "problem_of"]
