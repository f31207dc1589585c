"""The package's exceptions."""

import numbers


class ModelError(ValueError):
    """The input is not a valid model. The message names the entry at fault."""

    __module__ = "qpb_m2"


class HostError(RuntimeError):
    """The host solver was needed, and is missing or failed."""

    __module__ = "qpb_m2"


def checked_count(name: str, given: object) -> int:
    if isinstance(given, bool) or not isinstance(given, numbers.Integral) or int(given) < 1:
        raise ModelError(f"{name} must be a positive integer, not {given!r}")
    return int(given)
