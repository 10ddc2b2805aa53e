"""Sets up numba's kernel cache, and tells the user when kernels have to be compiled."""

from __future__ import annotations

import gc
import os
import stat
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.codegen import CPUCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.runtime import rtsys
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes
from numba.misc.appdirs import AppDirs

from assembler.runtime import sidecar
from assembler.runtime.progress import log

MODULE_PREFIX = "assembler."  # tells our kernels from those of other packages
NOTICE = "Compiling kernels. This takes up to half a minute, once for each kind of input."

_compiling: list[Any] = []  # the functions being compiled, each for the one before; numba's lock admits one thread


def _is_ours(dispatcher: Any) -> bool:
    return bool(dispatcher.py_func.__module__.startswith(MODULE_PREFIX))


class _CompileListener(event.Listener):
    """Logs NOTICE and starts the sidecar the first time that one of our kernels is compiled."""

    given = False

    def on_start(self, event: event.Event) -> None:
        _compiling.append(event.data["dispatcher"])
        if not self.given and _is_ours(_compiling[-1]):
            self.given = True
            log.info(NOTICE)
            sidecar.start()

    def on_end(self, event: event.Event) -> None:
        if _is_ours(_compiling.pop()) and not _compiling:
            gc.collect(0)  # the compiler's garbage holds its callers' frames, and with them their arrays


class PlainCompiler(CompilerBase):
    """numba's compiler, less the passes for closures and whole-array expressions. Kernels are plain loops."""

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [step for step in pipeline.passes if step[0] not in (InlineClosureLikes, NopythonRewrites)]
        pipeline.finalize()
        return [pipeline]


@cache
def prepare_compiler() -> None:
    """Register the compile notice and find a writable cache folder. Call it before defining any kernel."""
    event.register("numba:compile", _CompileListener())
    _skip_compiler_imports()
    _optimise_once()
    # numba tries these in turn, and fails if it can write to none, as in a container with no home folder.
    config: Any = numba.config
    places = config.CACHE_DIR, Path(__file__).parent / "__pycache__", AppDirs("numba").user_cache_dir
    if not any(place and _is_writable(Path(place)) for place in places):
        config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = str(_private_folder())


def _skip_compiler_imports() -> None:
    """Patch numba to load our cached kernels without importing its whole compiler, SciPy included.

    Those imports take a fifth of a small assembly's time, and our kernels need only the runtime that allocates arrays.
    """
    usual = FunctionCache.load_overload

    def load_overload(self: Any, signature: Any, context: Any) -> Any:
        if not self._py_func.__module__.startswith(MODULE_PREFIX):
            return usual(self, signature, context)
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    FunctionCache.load_overload = load_overload  # type: ignore[method-assign, assignment]


def _is_called_from_python() -> bool:
    """Whether the function being compiled is a kernel of ours that Python may call."""
    return _is_ours(_compiling[-1]) and not _compiling[-1].targetoptions.get("no_cpython_wrapper")


def _is_only_a_part() -> bool:
    """Whether it is being compiled only to be copied into a kernel of ours."""
    return any(map(_is_ours, _compiling[:-1])) and not _is_called_from_python()


def _optimise_once() -> None:
    """Patch numba to optimise a kernel and make its machine code once, with all that it calls, and not part by part."""
    each_function, whole = CPUCodeLibrary._optimize_functions, CPUCodeLibrary._optimize_final_module
    emit = CPUCodeLibrary._finalize_final_module

    def optimize_functions(self: Any, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        if not (_compiling and _is_called_from_python()):
            each_function(self, module)

    def optimize_final_module(self: Any) -> None:
        if not _is_only_a_part():
            whole(self)

    def finalize_final_module(self: Any) -> None:
        if _is_only_a_part():
            self._finalized = True
            self._get_module_for_linking()  # the copy that its callers take in
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"  # LLVM makes no code for these
        emit(self)

    CPUCodeLibrary._optimize_functions = optimize_functions  # type: ignore[method-assign, assignment]
    CPUCodeLibrary._optimize_final_module = optimize_final_module  # type: ignore[method-assign]
    CPUCodeLibrary._finalize_final_module = finalize_final_module  # type: ignore[method-assign]


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.access(folder, os.W_OK | os.X_OK)


def _private_folder() -> Path:
    """A temporary cache folder that only this user can write to, since cached kernels are run as code."""
    folder = Path(tempfile.gettempdir()) / f"asm-{os.geteuid()}-kernels"
    with suppress(FileExistsError):
        folder.mkdir(0o700)
    found = folder.lstat()
    mode = found.st_mode & ~stat.S_ISGID  # a folder inherits that bit, which opens it to no one
    if found.st_uid == os.geteuid() and mode == stat.S_IFDIR | 0o700:
        return folder
    return Path(tempfile.mkdtemp(prefix=folder.name))
