"""Import paths that a release offered and that have since moved.

Programs import them, pickles name them, and sweep checkpoints hold them in their fingerprints.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "mixcolor.causes": "mixcolor.judge.causes",
    "mixcolor.claims": "mixcolor.book.claims",
    "mixcolor.demo": "mixcolor.book.demo",
    "mixcolor.design": "mixcolor.designs.base",
    "mixcolor.design_file": "mixcolor.files.designs",
    "mixcolor.lean": "mixcolor.designs.lean",
    "mixcolor.lean_robust": "mixcolor.designs.lean_robust",
    "mixcolor.noiseless": "mixcolor.designs.noiseless",
    "mixcolor.robust": "mixcolor.designs.robust",
    "mixcolor.style": "mixcolor.book.style",
    "mixcolor.versions": "mixcolor.book.versions",
}
_RELEASED = {new: old for old, new in MOVED.items()}


def released_module(definition: Any) -> str:
    """The module in which a class or function was first released."""
    return _RELEASED.get(definition.__module__, definition.__module__)


class _Importer:
    """Makes each old path a module that looks its names up in the new one."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """An ordinary module will do."""

    def exec_module(self, module: ModuleType) -> None:
        names = vars(import_module(MOVED[module.__name__]))
        vars(module).update(names | vars(module))  # it keeps its own name


sys.meta_path.append(_Importer())
