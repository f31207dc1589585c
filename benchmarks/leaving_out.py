"""Takes stages out of the pipeline."""

from contextlib import AbstractContextManager
from unittest.mock import patch

from qpb_m2._pipeline import table


def without(*names: str) -> AbstractContextManager:
    """A context in which every solve leaves these out."""
    assert set(names) <= {stage.name for stage in table.STAGES}, names
    return patch.object(table, "STAGES", tuple(stage for stage in table.STAGES if stage.name not in names))
