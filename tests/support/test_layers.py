"""Imports run one way, and nothing reaches past the interface of a design."""

import ast
import graphlib
from pathlib import Path

import mixcolor as mc

PACKAGE = Path(mc.__file__).parent
LAYERS = [
    "_arguments _bundle _cache _jit _limits _memory _pipelines _released _signals _writing theory",
    "designs",
    "causes measurements precision recovery peeling passing",
    "judge",
    "decoding dense_decoding",
]
LAYER = {name: i for i, names in enumerate(LAYERS) for name in names.split()}
MODULES = {path.relative_to(PACKAGE).with_suffix("").parts: path for path in PACKAGE.rglob("*.py")}


def imported(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = (*module[: -node.level], *filter(None, (node.module or "").split(".")))
            yield from {base, *((*base, alias.name) for alias in node.names)} & MODULES.keys()


def test_imports_run_one_way():
    graph = {module: set(imported(module)) for module in MODULES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)
    for module, others in graph.items():
        for other in others:
            assert LAYER.get(other[0], 9) <= LAYER.get(module[0], 9), (module, other)


def test_nothing_reaches_into_a_design():
    assert not [path.name for path in MODULES.values() if "design._" in path.read_text("utf-8")]
