"""Make the examples in this folder. Run it with commit 9c9114a on the path, under Python 3.11.

They stand for files that users hold, so never make them again with a later version.
`test_released.py` takes the designs and the trials from here.
"""

import dataclasses
import importlib
import inspect
import json
import pickle
from pathlib import Path

import numpy as np

import mixcolor as mc

HERE = Path(__file__).parent
DESIGNS = {
    "noiseless": lambda: mc.NoiselessDesign(64, 8),
    "real": lambda: mc.NoiselessDesign(64, 8, real=True, seed=3),
    "robust": lambda: mc.RobustDesign(64, 8, step=1, levels=3, noise=0.05, degree=5, bins=20),
    "lean": lambda: mc.LeanDesign(64, (5, 3), weights=(0.6, 0.4), seed=2**63 + 1),
    "lean-robust": lambda: mc.LeanRobustDesign(64, 8, noise=0.05, smallest=1),
}

# Each trial has a namespace of its own, as in a notebook, since its fingerprint takes in every
# global that it names. Any edit to this code makes the stored checkpoints stale.
PRELUDE = """
import mixcolor as mc
def outcome(rng, k, *used):
    return {"success": k >= 2, "draw": rng.random()}
designs = [
    mc.NoiselessDesign(64, 8),
    mc.NoiselessDesign(64, 8, real=True),
    mc.RobustDesign(64, 8, step=1, levels=3, noise=0.05),
    mc.LeanDesign(64, (5, 3), weights=(0.6, 0.4)),
    mc.LeanRobustDesign(64, 8, noise=0.05, smallest=1),
]
grid = {}
"""
TRIALS = {
    "package": """
def trial(rng, k):
    design, truth = mc.LeanDesign(64, 8), mc.random_mixture(64, 8, rng=1)
    return outcome(rng, k, mc.score(mc.decode(design, mc.simulate(design, truth, rng=2)), truth))
""",
    "names": """
from mixcolor import LeanDesign, decode, load_design, random_mixture, score, simulate
def trial(rng, k, path=None):
    design = load_design(path) if path else LeanDesign(64, 8)
    truth = random_mixture(64, 8, rng=1)
    return outcome(rng, k, score(decode(design, simulate(design, truth, rng=2)), truth))
""",
    "other-names": """
from mixcolor import Design, LeanRobustDesign, NoiselessDesign, Recovery, RobustDesign
from mixcolor import majority_vote, perturbation, quantise, read_measurements, trace
from mixcolor.em import Fit, alternating_minimization, sparse_em
from mixcolor.primitives import Check, ratio_test
from mixcolor.recovery import Stage
from mixcolor.scoring import Score
from mixcolor.sweep import least, sweep
from mixcolor.theory import Parameters, error_floor
from mixcolor.tracing import Frame
def trial(rng, k):
    return outcome(
        rng, k, Design, LeanRobustDesign, NoiselessDesign, Recovery, RobustDesign, majority_vote,
        perturbation, quantise, read_measurements, trace, Fit, alternating_minimization, sparse_em,
        Check, ratio_test, Stage, Score, least, sweep, Parameters, error_floor, Frame,
    )
""",
    "module": """
from mixcolor import lean
def trial(rng, k):
    return outcome(rng, k, lean.LeanDesign(64, 8))
""",
    "other-modules": """
from mixcolor import decoding, design, design_file, em, lean_robust, noiseless, primitives
from mixcolor import recovery, robust, scoring, simulation, theory, tracing, voting
from mixcolor.files import reading
def trial(rng, k):
    return outcome(
        rng, k, decoding, design, design_file, em, lean_robust, noiseless, primitives, recovery,
        robust, scoring, simulation, theory, tracing, voting, reading,
    )
""",
    "global": """
def trial(rng, k):
    return outcome(rng, k, [design.bins_of([k]) for design in designs])
""",
    "closure": """
def enclose(held):
    return lambda rng, k: outcome(rng, k, [design.bins_of([k]) for design in held])
trial = enclose(designs)
""",
    "partial": """
import functools
def general(rng, k, held):
    return outcome(rng, k, [design.bins_of([k]) for design in held])
trial = functools.partial(general, held=designs)
""",
    "grid": """
grid = {"design": designs}
def trial(rng, k, design):
    return outcome(rng, k, design.bins_of([k]))
""",
}


def notebook(source):
    """The globals of a notebook that defines a `trial` and `grid`."""
    namespace = {"__name__": "__main__"}
    exec(PRELUDE + source, namespace)
    return namespace


def run(function, namespace, checkpoint):
    """The table of `sweep` or `least`, without the designs."""
    from mixcolor.sweep import least, sweep

    trial, grid = namespace["trial"], namespace["grid"]
    options = {"seed": 7, "workers": 1, "checkpoint": checkpoint}
    if function == "sweep":
        table = sweep(trial, grid | {"k": [1, 2]}, trials=3, **options)
    else:
        table = least(trial, "k", [1, 2, 3], grid, streak=3, **options)
    return [{name: x for name, x in row.items() if name != "design"} for row in table]


def parameters(function):
    """The name, kind and default of each parameter."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def plain(value):
    """`value` in terms of Python and NumPy alone."""
    if isinstance(value, mc.Recovery):
        names = [field.name for field in dataclasses.fields(value) if field.name != "design"]
        return {name: plain(getattr(value, name)) for name in [*names, "standard_errors"]}
    if hasattr(value, "_asdict"):
        return {name: plain(x) for name, x in value._asdict().items()}
    if isinstance(value, list | tuple):
        return [plain(x) for x in value]
    return value.toarray() if hasattr(value, "toarray") else value


def public_names():
    found = [getattr(mc, name) for name in mc.__all__]
    for name in ("primitives", "theory", "em", "sweep", "book", "style", "benchmark.scaling"):
        module = importlib.import_module(f"mixcolor.{name}")
        own = [k for k, x in vars(module).items() if inspect.getmodule(x) is module and k[0] != "_"]
        for key in getattr(module, "__all__", own):
            if callable(getattr(module, key)):
                found.append(getattr(module, key))
            else:
                yield f"{module.__name__}:{key}", {}
    for x in [*filter(callable, found), mc.recovery.Stage, mc.scoring.Score, mc.tracing.Frame]:
        path = f"{x.__module__}:{x.__name__}"
        if hasattr(x, "_fields"):
            yield path, {"fields": x._fields}
            continue
        made_by_users = x.__name__ not in ("Design", "Chapter")
        yield path, {"parameters": parameters(x)} if made_by_users else {}
        for name, method in inspect.getmembers(x, inspect.isfunction):
            if name[0] != "_":
                yield f"{path}.{name}", {"parameters": parameters(method)}


def store(name, value, **beside):
    content = {"value": value, "plain": plain(value), **beside}
    (HERE / f"{name}.pickle").write_bytes(pickle.dumps(content, protocol=4))


def store_json(name, entries):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    (HERE / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    from mixcolor import em

    store_json("names", {"__all__": mc.__all__} | dict(public_names()))

    truth = mc.random_mixture(64, (5, 3), step=1, levels=3, rng=1).toarray()
    members = "n sparsity sparsities components weights seed degree bins kind dtype num_queries"
    for name, build in DESIGNS.items():
        design = build()
        y = mc.simulate(design, truth, rng=2)
        result = mc.decode(design, y)
        assert result.complete and mc.score(result, truth).exact
        names = [*members.split(), "num_measurements", *inspect.signature(type(design)).parameters]
        content = {
            "value": design,
            "members": {key: getattr(design, key) for key in names},
            "queries": design.queries([0, 37, 63]).toarray(),
            "y": y,
            "truth": truth,
        }
        (HERE / f"design-{name}.pickle").write_bytes(pickle.dumps(content, protocol=4))
        if name in ("lean", "lean-robust"):
            store(f"recovery-{name}", result, truth=truth, score=plain(mc.score(result, truth)))

    design = DESIGNS["lean"]()
    y = mc.simulate(design, truth, rng=2)
    store("score", mc.score(mc.decode(design, y), truth))
    store("trace", mc.trace(design, y))
    y[len(y) // 3 :] = np.nan
    y[1] += 1
    result = mc.decode(design, y)
    assert not result.complete and len(result.unassigned) and len(result.suspects)
    store("recovery-incomplete", result, truth=truth, score=plain(mc.score(result, truth)))
    X = np.random.default_rng(0).normal(size=(40, 2))
    store("fit", em.alternating_minimization(X, np.where(np.arange(40) % 2, *X.T)))

    tables = {}
    for case in TRIALS:
        for function in ("sweep", "least"):
            path = HERE / f"{function}-{case}.checkpoint"
            path.unlink(missing_ok=True)
            tables[path.stem] = run(function, notebook(TRIALS[case]), path)
            path.write_bytes(path.read_bytes().rpartition(b"\n")[0])  # killed before the last batch
    store_json("tables", tables)


if __name__ == "__main__":
    main()
