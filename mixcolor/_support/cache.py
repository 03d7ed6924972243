"""Machine code on disk. Nothing that happens to it can stop a run or change a result.

numba's own cache fails in three ways. It misses an edit to a callee in another file. A damaged
index raises an error for good. And processes that fill it at once can mix up their entries.
So here each entry is one file, which is named after all that it depends on and has a checksum.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

_CHECKSUM = hashlib.sha256().digest_size


def _folder() -> Path:
    """Named after the source of every kernel."""
    digest = hashlib.sha256(f"{numba.__version__} {sys.implementation.cache_tag}".encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if b".jit import" in source or path.stem in ("jit", "pipelines"):  # this file too
            digest.update(source)
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    home = Path(chosen, "mixcolor") if chosen else platformdirs.user_cache_path("mixcolor", False)
    return home / digest.hexdigest()[:16]


FOLDER = _folder()


class Cache(NullCache):
    """The entries of one kernel, in the form that numba's dispatcher asks for."""

    def __init__(self, kernel: Callable[..., Any]) -> None:
        self.name = f"{kernel.__module__}.{kernel.__qualname__}"

    def _path(self, signature: Any, context: Any) -> Path | None:
        """None for a user's own design, since an edit to it would go unnoticed."""
        kinds = tuple(getattr(signature, "args", signature))
        classes = [kind.instance_class for kind in kinds if hasattr(kind, "instance_class")]
        if not all(kind.__module__.startswith("mixcolor.") for kind in classes):
            return None
        key = repr((list(map(str, kinds)), context.codegen().magic_tuple()))  # with the processor
        return FOLDER / f"{self.name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(Exception):  # whatever is wrong with the file, compiling replaces it
            content = self._path(sig, target_context).read_bytes()  # type: ignore[union-attr]
            checksum, code = content[:_CHECKSUM], content[_CHECKSUM:]
            if hashlib.sha256(code).digest() == checksum:
                return CompileResult._rebuild(target_context, *pickle.loads(code))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        path = self._path(sig, cres.target_context)
        if path is None or cres.library.has_dynamic_globals:
            return
        code = dumps(cres._reduce())
        stage = path.with_suffix(f".{os.urandom(6).hex()}.partial")
        with suppress(OSError):  # a full or read-only disk costs only time
            try:
                FOLDER.mkdir(parents=True, exist_ok=True)
                stage.write_bytes(hashlib.sha256(code).digest() + code)
                stage.replace(path)
            finally:
                stage.unlink(missing_ok=True)


def is_compiled(kernel: Callable[..., Any]) -> bool:
    """Whether machine code for `kernel` is waiting on disk."""
    with suppress(OSError):
        return any(FOLDER.glob(f"{Cache(kernel).name}-*.nbc"))
    return False
