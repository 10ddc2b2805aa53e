"""Reports stages and progress through logging, so that algorithms need not know about the terminal."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from assembler.runtime.memory import release

log = logging.getLogger("assembler")
log.addHandler(logging.NullHandler())

# Set once nobody waits for this thread's work.
abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)
_level: ContextVar[int] = ContextVar("level", default=logging.INFO)


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Log the start and duration of a stage. Raises KeyboardInterrupt if this thread's work was abandoned."""
    if (event := abandoned.get()) is not None and event.is_set():
        raise KeyboardInterrupt
    started = time.monotonic()
    log.log(_level.get(), "%s", name, extra={"stage": name})
    try:
        yield
    finally:
        release()
        log.debug("%s took %.2f s", name, time.monotonic() - started, extra={"stage_ended": name})


@contextmanager
def quietly() -> Iterator[None]:
    """Log this block's stages at debug level, so that only the log file and the progress bars show them."""
    token = _level.set(logging.DEBUG)
    try:
        yield
    finally:
        _level.reset(token)


def advance(done: int, total: int | None = None) -> None:
    """Report the progress of the innermost stage. Only a terminal shows it."""
    log.debug("%d of %s", done, total, extra={"progress": (done, total)})
