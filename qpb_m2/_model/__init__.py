"""What users hold and store: `Model` and `Result`."""

from qpb_m2._model.model import Model, model_of, problem_of
from qpb_m2._model.result import Method, Result, Status

__all__ = ["Method", "Model", "Result", "Status", "model_of", "problem_of"]
