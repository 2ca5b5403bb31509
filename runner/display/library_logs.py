"""Keeps our libraries' debug messages out of the logging that a user has set up."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

_TALKATIVE = ("PIL", "fontTools", "matplotlib", "numba")


@contextmanager
def quiet_libraries() -> Iterator[None]:
    """Mutes the libraries' log messages below WARNING, unless a logger has its own level."""
    loggers = [logging.getLogger(name) for name in _TALKATIVE]
    unset = [logger for logger in loggers if logger.level == logging.NOTSET]
    for logger in unset:
        logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        for logger in unset:
            logger.setLevel(logging.NOTSET)
