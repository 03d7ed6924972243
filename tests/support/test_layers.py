"""Imports run one way, and nothing reaches past the interface of a design."""

import ast
import graphlib
from pathlib import Path

import mixcolor as mc

PACKAGE = Path(mc.__file__).parent
LAYERS = [  # a name is a file or a folder; the tools, which are not listed, come last
    "_support theory",
    "designs",
    "judge/causes measurements precision recovery",
    "peeling passing",
    "judge",
    "diagnosis",
    "decoding dense_decoding",
    "em primitives scoring simulation tracing voting __init__",
]
LAYER = {name: i for i, names in enumerate(LAYERS) for name in names.split()}
MODULES = {path.relative_to(PACKAGE).with_suffix("").parts: path for path in PACKAGE.rglob("*.py")}


def imported(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = (*module[: -node.level], *filter(None, (node.module or "").split(".")))
            named = {base, *((*base, alias.name) for alias in node.names)}
            yield from (named | {(*name, "__init__") for name in named if name}) & MODULES.keys()


def layer(module):
    return LAYER.get("/".join(module), LAYER.get(module[0], len(LAYERS)))


def test_imports_run_one_way():
    graph = {module: set(imported(module)) for module in MODULES}
    files = {module: {m for m in graph[module] if m[-1] != "__init__"} for module in MODULES}
    assert len(list(graphlib.TopologicalSorter(files).static_order())) == len(MODULES)
    for module, others in graph.items():
        for other in others:
            assert layer(other) <= layer(module) or module == ("__init__",), (module, other)


def test_the_judge_knows_no_board():
    used = {other[0] for module in MODULES if module[0] == "judge" for other in imported(module)}
    assert "designs" in used and "peeling" not in used


def test_nothing_reaches_into_a_design():
    assert not [path.name for path in MODULES.values() if "design._" in path.read_text("utf-8")]
