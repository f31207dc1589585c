"""The dimod door: a sampler, a composite and a presolve step."""

from ._composite import M2Composite
from ._convert import from_dimod
from ._presolve import PresolvedBQM, presolve_bqm
from ._sampler import M2Sampler

__all__ = ["M2Composite", "M2Sampler", "PresolvedBQM", "from_dimod", "presolve_bqm"]
