"""The package's exceptions."""


class ModelError(ValueError):
    """The input is not a valid model. The message names the entry at fault."""

    __module__ = "qpb_m2"


class HostError(RuntimeError):
    """The host solver was needed, and is missing or failed."""

    __module__ = "qpb_m2"
