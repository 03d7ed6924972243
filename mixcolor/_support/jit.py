"""Compilation with numba."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from .cache import Cache
from .pipelines import HelperCompiler, KernelCompiler, VectorisedCompiler
from .signals import signals_wait_for_llvm

F = TypeVar("F", bound=Callable[..., Any])

# Kernels work in arrays that their callers allocate, so they need no reference counting.
_OPTIONS: Any = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER: Any = {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler}


if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise ImportError("mixcolor's kernels cannot run as plain Python; unset NUMBA_DISABLE_JIT")


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Keep numba from compiling a callee anew for each constant and width of integer."""
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    resolve = dispatcher.get_call_template

    def widened(kind: Any) -> Any:
        return numba.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)

    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(widened, args)), kws)
    return dispatcher


def jit(function: F, pipeline: Any = KernelCompiler, **options: Any) -> F:
    """Compile a kernel on first use, and keep the machine code where there is room for it."""
    dispatcher = _compiled(function, pipeline_class=pipeline, **options)
    dispatcher._cache = Cache(function)
    dispatcher.compile = signals_wait_for_llvm()(dispatcher.compile)
    return dispatcher


def vectorised(function: F) -> F:
    """A kernel with long and simple loops, which LLVM is to turn into vector instructions."""
    return jit(function, VectorisedCompiler)


def inlined(function: F) -> F:
    """A kernel that is compiled into the kernels that call it."""
    return jit(function, forceinline=True)


def helper(function: F) -> F:
    """A function that kernels call. Python cannot call it."""
    return _compiled(function, **_HELPER)


def inline(function: F) -> F:
    """A helper that is written out at every call: quicker to run, but slower to compile."""
    return _compiled(function, forceinline=True, **_HELPER)


def method(stub: F) -> F:
    """Make `stub(code, ...)` in a kernel call the method of that name of the tuple `code`."""

    compiled = functools.cache(inline)

    @overload(stub, jit_options={**_OPTIONS, **_HELPER, "forceinline": True})
    def choose(code, *rest):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN002, ANN202
        target = compiled(getattr(code.instance_class, stub.__name__))
        return lambda code, *rest: target(code, *rest)

    return stub


@intrinsic
def heed_signals(typing: Any) -> Any:
    """In a kernel: run Python's signal handlers, and pass on what they raise, as for Ctrl-C."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = ir.FunctionType(cgutils.int32_t, [])
        check = cgutils.get_or_insert_function(builder.module, kind, "PyErr_CheckSignals")
        with cgutils.if_unlikely(builder, cgutils.is_true(builder, builder.call(check, []))):
            context.call_conv.return_exc(builder)

    return types.void(), emit


@intrinsic
def _prefetch(typing: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type] + [cgutils.int32_t] * 3)
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        builder.call(hint, [pointer, *map(cgutils.int32_t, (0, 3, 1))])

    return types.void(types.intp), emit


@inline
def prefetch(array: Any, row: int) -> None:
    """Start loading a row into the cache. At large K the decoder mostly waits for memory."""
    _prefetch(numba.intp(array.ctypes.data) + row * array.strides[0])  # type: ignore[call-arg]
