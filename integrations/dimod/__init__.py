"""The dimod adapter: two samplers, a composite, a presolve step and the way back to a CQM."""

from ._composite import M2Composite
from ._constrained import bqm_to_cqm
from ._convert import from_dimod
from ._hybrid import M2HybridSampler
from ._presolve import PresolvedBQM, presolve_bqm
from ._sampler import M2Sampler

__all__ = [
    "M2Composite",
    "M2HybridSampler",
    "M2Sampler",
    "PresolvedBQM",
    "bqm_to_cqm",
    "from_dimod",
    "presolve_bqm",
]
