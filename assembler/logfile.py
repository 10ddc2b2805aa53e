"""asm.log, which each command that stores something adds to."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from assembler import __version__
from assembler.errors import AsmError
from assembler.progress import log

_current: ContextVar[LogFile | None] = ContextVar("log file", default=None)


class LogFile(logging.Handler):
    """Holds its lines back until `open`, so that a command that fails on its input leaves no trace."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.setFormatter(logging.Formatter("%(asctime)s %(levelname)-7s %(message)s"))
        self._path = path
        self._lines: list[str] = []
        self._is_open = False

    def open(self) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._is_open = True
        self.note(logging.DEBUG, "The dataset is stored")

    def note(self, level: int, text: str) -> None:
        """A line for the file alone."""
        self.handle(logging.LogRecord(log.name, level, "", 0, "%s", (text,), None))

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "progress") or _current.get() not in (self, None):  # another thread's command
            return
        self._lines.append("".join(c if c.isprintable() else repr(c)[1:-1] for c in self.format(record)) + "\n")
        if self._is_open:
            # On a full disk the work itself fails next, with a better message.
            with suppress(OSError), self._path.open("a", encoding="utf-8") as file:
                file.writelines(self._lines)
            self._lines.clear()


@contextmanager
def logging_to(directory: Path) -> Iterator[LogFile]:
    handler = LogFile(directory / "asm.log")
    token = _current.set(handler)
    if log.level == logging.NOTSET:
        log.setLevel(logging.DEBUG)
    log.addHandler(handler)
    handler.note(logging.INFO, f"asm {__version__}")
    try:
        yield handler
    except BaseException as error:
        handler.note(logging.ERROR, str(error) if isinstance(error, AsmError) else repr(error))
        raise
    finally:
        log.removeHandler(handler)
        _current.reset(token)
        handler.close()
