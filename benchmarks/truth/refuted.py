"""The package drops a bound that a point refutes, and logs it. Here that counts as a false claim."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def refutations() -> Iterator[list[str]]:
    messages: list[str] = []
    handler, logger = logging.Handler(), logging.getLogger("qpb_m2.refuted")
    handler.emit = lambda record: messages.append(record.getMessage())
    logger.addHandler(handler)
    try:
        yield messages
    finally:
        logger.removeHandler(handler)
