"""Machine code on disk. Nothing that happens to it can stop a run or change a result.

numba's own cache fails in three ways. It misses an edit to a callee in another file. A damaged
index raises an error for good. And processes that fill it at once can mix up their entries.
So here each entry is one file, which is named after all that it depends on and has a checksum.

This module holds the package's use of numba's private names. `jit.py` does without it if it fails.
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
import numpy
import platformdirs
import scipy
from numba.core.caching import NullCache
from numba.core.callconv import CPUCallConv
from numba.core.compiler import CompileResult
from numba.core.cpu import CPUTargetOptions
from numba.core.serialize import dumps

# Kernels work in arrays that their callers allocate, so they need no reference counting.
TUNING = {"_nrt": False, "no_cfunc_wrapper": True}
_RELIED_ON = [getattr(CPUTargetOptions, name) for name in TUNING], CPUCallConv.return_exc

_CHECKSUM = hashlib.sha256().digest_size
_TOOLS = {"benchmark", "book", "cli.py", "files", "sweep"}  # the decoder imports none of them


def _folder() -> Path:
    """Named after all of the decoder's source, since a kernel freezes the constants it reads."""
    versions = numba.__version__, numpy.__version__, scipy.__version__, sys.implementation.cache_tag
    digest = hashlib.sha256(repr(versions).encode())
    package = Path(__file__).parents[1]
    for path in sorted(package.rglob("*.py")):
        if path.relative_to(package).parts[0] not in _TOOLS:
            digest.update(path.read_bytes())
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
        with suppress(Exception):  # a full or read-only disk costs only time
            path = self._path(sig, cres.target_context)
            if path is None or cres.library.has_dynamic_globals:
                return
            code = dumps(cres._reduce())
            stage = path.with_suffix(f".{os.urandom(6).hex()}.partial")
            try:
                FOLDER.mkdir(parents=True, exist_ok=True)
                stage.write_bytes(hashlib.sha256(code).digest() + code)
                stage.replace(path)
            finally:
                stage.unlink(missing_ok=True)
