"""How kernels are compiled, and the few machine instructions that they borrow."""

import logging
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, cgutils, event, types
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from quasm.arrays import Array

Function = TypeVar("Function", bound=Callable[..., Any])
log = logging.getLogger(__name__)

# Reordered sums and fused multiply-adds let loops vectorise; infinities keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}

# Numba compiles a helper once more for each literal that it is called with; these are not literals.
YES, NO, ZERO = cast(bool, np.True_), cast(bool, np.False_), cast(int, np.int64(0))
STRIDE = np.uint64(0x9E3779B97F4A7C15)  # from one random state to the next


def _skip_blas_check() -> None:
    """Numba would import SciPy's BLAS at the first call, which is slow. No kernel uses it."""
    if "scipy.linalg" not in sys.modules:
        sys.modules["scipy.linalg"] = cast(Any, None)
        try:
            import_module("numba.np.arraymath")
        finally:
            del sys.modules["scipy.linalg"]


_skip_blas_check()


class _Readable:
    """Numba takes only a folder that it can write to, but one that is filled already will do."""

    def ensure_cache_path(self: Any) -> None:
        folder = Path(self.get_cache_path())
        if not (os.access(folder, os.R_OK | os.X_OK) and any(folder.glob("*.nbi"))):
            super().ensure_cache_path()  # type: ignore[misc]


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    class _impl_class(caching.CompileResultCacheImpl):  # type: ignore[misc]
        _locator_classes = tuple(
            type(own.__name__, (_Readable, own), {}) for own in caching.CacheImpl._locator_classes
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first load all that it needs to compile. Machine code needs only its
        memory manager."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, data)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    compiled = numba.njit(no_cfunc_wrapper=True, **options)(function)
    with suppress(RuntimeError):  # a read-only install with no writable home has nowhere to cache
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL."""
    return _compile(function)


def inner(function: Function) -> Function:
    """A kernel's helper. It may not allocate, and so skips counting references to its arrays."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """A small helper on a hot path, where a call would copy its many arguments."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


class _FirstCompileNotice(event.Listener):  # type: ignore[misc]
    told = False

    def on_start(self, _: object) -> None:
        if not self.told:
            self.told = True
            log.info("compiling numba kernels; later runs load them from the cache")

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _FirstCompileNotice())


def instruction(typer: Callable[..., Any]) -> Any:
    return intrinsic(typer)


@instruction
def count_ones(_: Any, word: Any) -> Any:
    """The number of set bits in a 64-bit word."""
    return types.int64(word), lambda _, builder, __, args: builder.ctpop(args[0])


@instruction
def lowest_one(_: Any, word: Any) -> Any:
    """The place of the lowest set bit in a 64-bit word that is not zero."""
    defined = ir.Constant(ir.IntType(1), 0)
    return types.int64(word), lambda _, builder, __, args: builder.cttz(args[0], defined)


@instruction
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading array[index], so that a later access does not wait for memory."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        call = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(call, [address, *map(cgutils.int32_t, (0, 3, 1))])
        return context.get_dummy_value()

    return types.void(array, index), generate


@inner
def scramble(word: Any) -> Any:
    """SplitMix64's finaliser: every input bit reaches every output bit."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inner
def uniform(stream: Array) -> float:
    """The next number in (0, 1) from a one-word random state; see `random_streams`."""
    stream[0] += STRIDE
    return float((np.int64(scramble(stream[0]) >> np.uint64(12)) + 0.5) * 2.0**-52)


def random_streams(rng: np.random.Generator, count: int) -> Array:
    """One random state a row, so that a task draws the same numbers on whichever thread."""
    return rng.integers(0, 2**64, (count, 1), dtype=np.uint64)
