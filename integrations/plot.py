"""Pictures of a `Detection`. They need matplotlib, which is the extra `plot`.

Each function returns a figure, which a notebook displays and `savefig` saves.
"""

from ._pictures.matrix import couplings
from ._pictures.network import network
from ._pictures.witness import witness

__all__ = ["couplings", "network", "witness"]
