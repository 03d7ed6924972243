"""Make the examples of what commit d397207 added. Run it with that commit on the path.

As with `make.py`, never make them again with a later version.
"""

import importlib
import inspect
import json

import numpy as np
from released import make

import mixcolor as mc

TRIALS = {
    "later-names": """
from mixcolor import Cause, HadamardDesign
from mixcolor.book import Chapter, timed
from mixcolor.causes import Diagnosis
from mixcolor.claims import Claim, listed, rate
from mixcolor.designs.binned import BinnedDesign
from mixcolor.designs.graph import Graph
from mixcolor.designs.interface import Reading, lay_out
from mixcolor.style import plot_rate
from mixcolor.versions import after_the_judge, as_printed, majority, with_the_overlap_rule
dense = HadamardDesign(64, 8, noise=0.05)
def trial(rng, k):
    return outcome(
        rng, k, Cause.SHIFT, dense, Chapter, timed, Diagnosis, Claim, listed, rate, BinnedDesign,
        Graph, Reading, lay_out, plot_rate, after_the_judge, as_printed, majority,
        with_the_overlap_rule,
    )
""",
    "later-modules": """
from mixcolor import book, causes, claims, style, versions
from mixcolor.designs import binned, graph, hadamard, interface, lean
def trial(rng, k):
    return outcome(rng, k, book, causes, claims, style, versions, binned, graph, hadamard, lean)
""",
}
INTERFACE = {  # what a design of one's own uses
    "designs.interface": "NOTHING SIGMAS lay_out nothing rounding sample singleton size zeroton",
    "designs.graph": "Graph belongs",
    "designs.binned": "BinnedDesign",
    "causes": "Diagnosis",
    "demo": "recordings",
}


def names():
    yield from make.public_names()
    for name in ("claims", "versions"):
        module = importlib.import_module(f"mixcolor.{name}")
        for key in module.__all__:
            x = getattr(module, key)
            yield (
                f"mixcolor.{name}:{key}",
                {"parameters": make.parameters(x)} if callable(x) else {},
            )
    for name, keys in INTERFACE.items():
        yield from ((f"mixcolor.{name}:{key}", {}) for key in keys.split())


def main():
    from mixcolor.claims import Claim

    known = json.loads((make.HERE / "names.json").read_text())
    new = {
        path: entry for path, entry in names() if known.get(path) != json.loads(json.dumps(entry))
    }
    new = {
        path: entry for path, entry in new.items() if not path.startswith("mixcolor.causes:Cause")
    }
    new |= {f"mixcolor.causes:Cause.{cause.name}": {} for cause in mc.Cause}
    make.store_json("names_d397207", {"__all__": mc.__all__} | new)

    truth = mc.random_mixture(64, (5, 3), step=1, levels=3, rng=1).toarray()
    dense, lean = mc.HadamardDesign(64, 8, noise=0.05), make.DESIGNS["lean"]()
    y = mc.simulate(dense, truth, rng=2)
    members = {key: getattr(dense, key) for key in inspect.signature(mc.HadamardDesign).parameters}
    make.store("design-hadamard", dense, members=members, matrix=dense.matrix(), y=y, truth=truth)
    results = {
        "hadamard": mc.decode(dense, y),
        "diagnosed": mc.decode(lean, np.roll(mc.simulate(lean, truth, rng=2), 1)),
    }
    for name, result in results.items():
        score = make.plain(mc.score(result, truth))
        make.store(f"recovery-{name}", result, truth=truth, score=score, cause=str(result.cause))
    make.store("claim", Claim("Table I", "C is enough", "all", "33", "34", [True, False]))

    tables = {}
    for case, source in TRIALS.items():
        path = make.HERE / f"sweep-{case}.checkpoint"
        path.unlink(missing_ok=True)
        tables[path.stem] = make.run("sweep", make.notebook(source), path)
        path.write_bytes(path.read_bytes().rpartition(b"\n")[0])  # killed before the last batch
    make.store_json("tables_d397207", tables)


if __name__ == "__main__":
    main()
