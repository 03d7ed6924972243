"""Compilation with numba, and a disk cache that cannot go stale."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

F = TypeVar("F", bound=Callable[..., Any])

# Kernels work in arrays that their callers allocate, so they need no reference counting.
_OPTIONS: Any = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _cache_folder() -> Path | None:
    """A writable folder named after the source of every kernel, or None.

    numba notices an edit to a cached function's own file, but not to the files of its callees.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"._jit import" in source:  # this file too
            digest.update(source)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or home, "mixcolor", digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


CACHE = _cache_folder()


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Keep numba from compiling a callee anew for each constant and width of integer."""
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    resolve = dispatcher.get_call_template

    def widened(kind: Any) -> Any:
        return numba.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)

    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(widened, args)), kws)
    return dispatcher


def jit(function: F, **options: Any) -> F:
    """Compile a kernel on first use, and keep the machine code where there is room for it."""
    before = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    setattr(numba.config, "CACHE_DIR", str(CACHE or ""))  # noqa: B010
    try:
        dispatcher = _compiled(function, cache=CACHE is not None, **options)
    finally:
        setattr(numba.config, "CACHE_DIR", before)  # noqa: B010
    cache = dispatcher._cache
    cache.load_overload = _for_our_designs(cache.load_overload)
    cache.save_overload = _for_our_designs(cache.save_overload)
    return dispatcher


def _for_our_designs(action: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """Keep a user's own design out of the cache.

    An edit to it would go unnoticed, and a process that cannot import it could not read the index.
    """

    def guarded(signature: Any, other: Any) -> Any:
        kinds = getattr(signature, "args", signature)
        classes = [kind.instance_class for kind in kinds if hasattr(kind, "instance_class")]
        ours = all(kind.__module__.startswith("mixcolor.") for kind in classes)
        return action(signature, other) if ours else None

    return guarded


def inlined(function: F) -> F:
    """A kernel that is compiled into the kernels that call it."""
    return jit(function, forceinline=True)


def inline(function: F) -> F:
    """Compile a small helper into the kernels that call it. Python cannot call it."""
    return _compiled(function, forceinline=True, no_cpython_wrapper=True)


def method(stub: F) -> F:
    """Make `stub(code, ...)` in a kernel call the method of that name of the tuple `code`."""

    compiled = functools.cache(inline)

    @overload(stub, jit_options={**_OPTIONS, "forceinline": True})
    def choose(code, *rest):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN002, ANN202
        target = compiled(getattr(code.instance_class, stub.__name__))
        return lambda code, *rest: target(code, *rest)

    return stub


def is_compiled(kernel: Callable[..., Any]) -> bool:
    """Whether machine code for `kernel` is waiting on disk."""
    return CACHE is not None and any(CACHE.glob(f"*/*.{kernel.__name__}-*.nbc"))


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
