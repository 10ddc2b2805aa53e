"""Runs one command: the one place where errors become messages."""

from __future__ import annotations

import atexit
import gc
import logging
import os
import re
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

import typer

from assembler.cli.app import app
from assembler.cli.printing import printable
from assembler.cli.terminal import showing_progress
from assembler.errors import AsmError
from assembler.model.options.resources import cores
from assembler.runtime import sidecar
from assembler.runtime.memory import tune_allocator
from assembler.runtime.threads import BACKGROUND, WAKE_SECONDS

INTERRUPTED, PIPE_CLOSED = 128 + signal.SIGINT, 128 + signal.SIGPIPE  # as a shell reports them
SWITCH_SECONDS = 1e-4  # at Python's 5 ms, the server would starve while the walk keeps its feeder waiting


def run_and_exit() -> NoReturn:
    """Set up the process, run the command, and exit."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here needs its pool of spinning threads
    logging.root.addHandler(logging.NullHandler())  # or libraries would print errors from their own clean-up
    tune_allocator()
    if cores() > 1:
        sidecar.plan("assembler.workflow.warmup")
    gc.set_threshold(3_000_000)  # imports and the compiler make many objects, and little garbage
    sys.setswitchinterval(SWITCH_SECONDS)
    for name in "stdout", "stderr":
        stream = getattr(sys, name) or open(os.devnull, "w")  # noqa: SIM115  (a job runner may have closed it)
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
        setattr(sys, name, stream)
    sys.unraisablehook = _raise_interrupt_again
    status = None
    # It runs after every other handler, and skips Python's module teardown, which takes a tenth of a second.
    atexit.register(lambda: None if status is None else _exit_now(status))
    status = run(sys.argv[1:])
    if status and any(thread.name == BACKGROUND for thread in threading.enumerate()):
        _exit_now(status)  # Python would wait for the kernels of a traversal that nobody wants
    sys.exit(status)


def _raise_interrupt_again(lost: sys.UnraisableHookArgs) -> None:
    """Python only prints a Ctrl-C that lands in a finalizer or a callback from C, and the command would go on."""
    if isinstance(lost.exc_value, KeyboardInterrupt):
        again = threading.Timer(WAKE_SECONDS, os.kill, (os.getpid(), signal.SIGINT))  # once the finalizer is over
        again.daemon = True
        again.start()
    else:
        sys.__unraisablehook__(lost)


def _exit_now(status: int) -> NoReturn:
    """Flush the output and exit at once, without Python's clean-up."""
    for stream in sys.stdout, sys.stderr:
        with suppress(OSError):
            stream.flush()
    os._exit(status)


def run(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    try:
        status = _invoke(arguments)
    except AsmError as error:
        return _fail(str(error))
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        message = error.format_message().replace("Value error, ", "")
        return _fail(f"{message} (see `{context.command_path if context else 'asm'} --help`)", 2)
    except (KeyboardInterrupt, typer.Abort):
        status = INTERRUPTED
    except BrokenPipeError:
        return PIPE_CLOSED
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
    except MemoryError:
        return _fail("out of memory: try a lower --memory, fewer --threads or fewer reads")
    return _fail("interrupted", INTERRUPTED) if status == INTERRUPTED else status or 0


def _invoke(arguments: Sequence[str]) -> int | None:
    try:
        with showing_progress():
            status: int | None = app(list(arguments) or ["--help"], prog_name="asm", standalone_mode=False)
    except Exception as error:
        # Ctrl-C can leave a connection or an import half done, and the tidying up then fails with another error.
        if _follows_interrupt(error):
            return INTERRUPTED
        raise
    sys.stdout.flush()
    return status


def _follows_interrupt(error: BaseException | None) -> bool:
    """Whether the error was raised while handling a KeyboardInterrupt."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _fail(message: str, status: int = 1) -> int:
    """Print the message with passwords masked, and return `status`."""
    # A URL that was given in the wrong place comes back in the message, perhaps as a path.
    message = re.sub(r"(postgres[\w+]*:/+[^:/\s]*:)\S*@", r"\1***@", message)
    message = re.sub(r"(password=)[^\s&]+", r"\1***", message)
    print(f"asm: error: {printable(message)}", file=sys.stderr)
    return status
