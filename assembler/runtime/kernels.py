"""The project's one way to compile a kernel."""

from __future__ import annotations

import pickle
import zlib
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.caching import IndexDataCacheFile
from numba.extending import intrinsic

from assembler.runtime.compiling import PlainCompiler, prepare_compiler
from assembler.runtime.fingerprint import file_digest, fingerprint

F = TypeVar("F", bound=Callable[..., Any])


prepare_compiler()

# int64(x), inside a kernel, fixes a number's type, so that a kernel that it is passed to compiles only once.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]


class _CacheIndex(IndexDataCacheFile):
    """numba's index of one kernel's cached code, which it discards when this stamp differs from the stored one."""

    function: Any

    @cached_property
    def _source_stamp(self) -> tuple[str, str]:  # type: ignore[override]
        return file_digest(__file__), fingerprint(self.function)

    def save(self, key: Any, data: Any) -> None:
        """The code first, in a file of its own signature, since another process may be saving too, or be killed."""
        name = self._data_name(zlib.crc32(str(key[:2]).encode()))
        self._save_data(name, data)
        self._save_index(self._load_index() | {key: name})

    def _load_index(self) -> Any:
        """numba unpickles an index before it looks at the stamp, and an old one may name a class that is gone."""
        try:
            return super()._load_index()
        except (AttributeError, ImportError, EOFError, pickle.UnpicklingError):
            return {}


def kernel(function: F, **options: Any) -> F:
    """Compile on first use, keep the result on disk, and release the interpreter lock."""
    jit: Any = numba.njit
    options = {"_nrt": True, "error_model": "numpy", "no_cfunc_wrapper": True} | options
    compiled = jit(cache=True, nogil=True, pipeline_class=PlainCompiler, **options)(function)
    index = compiled._cache._cache_file
    del index._source_stamp
    index.__class__, index.function = _CacheIndex, function
    return cast(F, compiled)


def hot_kernel(function: F) -> F:
    """A kernel that makes and returns no array, and so can skip counting references to them.

    That counting is atomic, and otherwise takes most of the time of a kernel that slices or passes arrays.
    """
    return kernel(function, _nrt=False)


def inner_kernel(function: F) -> F:
    """A hot kernel that only other kernels call. With no wrapper for Python, it compiles in half the time."""
    return kernel(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def large_inner_kernel(function: F) -> F:
    """An inner kernel that is too long to copy into each place that calls it."""
    return kernel(function, _nrt=False, no_cpython_wrapper=True)


def inline_kernel(function: F) -> F:
    """A few lines that are copied into each kernel that calls them, so that they may return a slice."""
    return kernel(function, inline="always")


@intrinsic
def _prefetch(_context: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        call = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(call, [address, word(0), word(3), word(1)])
        return context.get_dummy_value()

    return numba.void(array, index), emit


# prefetch(array, i), inside a kernel, starts to load array[i] into the cache.
prefetch = cast(Callable[[Any, Any], None], _prefetch)


@intrinsic
def _eight_bytes(_context: Any, array: Any, index: Any, step: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, word = context.make_array(signature.args[0])(context, builder, arguments[0]).data, ir.IntType(64)
        back = builder.icmp_signed("<", arguments[2], word(0))
        first = builder.gep(data, [builder.add(arguments[1], builder.select(back, word(-7), word(0)))])
        loaded = builder.load(builder.bitcast(first, word.as_pointer()), align=1)
        return builder.select(back, builder.bswap(loaded), loaded)

    return numba.int64(array, numba.int64, numba.int64), emit


# eight_bytes(array, i, step), inside a kernel, is the word whose bytes from the lowest up are array[i],
# array[i + step] and so on. The step is 1 or -1.
eight_bytes = cast(Callable[[Any, Any, Any], int], _eight_bytes)


@intrinsic
def _trailing_zeros(_context: Any, word: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return numba.int64(numba.int64), emit


# trailing_zeros(word), inside a kernel, counts the zero bits below the lowest one: 64 if there is none.
trailing_zeros = cast(Callable[[Any], int], _trailing_zeros)


@inner_kernel
def prefetch_calls(calls: Any, start: int) -> None:
    """Start to load a short read's worth of bytes."""
    for at in range(start, start + 256, 64):
        prefetch(calls, at)
