"""Use each design, as `make least` does with the oldest dependencies that are allowed."""

import re
import tempfile
from pathlib import Path

import numpy as np
from scipy.io import mmwrite

import mixcolor as mc
from mixcolor import em
from mixcolor.cli import main
from mixcolor.sweep import sweep

readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1])

truth = mc.random_mixture(500, 20, levels=3, rng=0)
for design in (
    mc.NoiselessDesign(500, 20, real=True),
    mc.LeanDesign(500, 20),
    mc.RobustDesign(500, 20, step=1, levels=3, noise=0.1),
    mc.LeanRobustDesign(500, 20, noise=0.1, smallest=1),
    mc.HadamardDesign(500, 20, nonnegative=True, measurements=1000),
):
    y = mc.simulate(design, truth, rng=0)
    result = mc.decode(design, y)
    assert result.complete and mc.score(result, truth).exact, design
    if design.kind in ("noiseless", "hadamard"):  # each further path compiles for some seconds
        assert not mc.decode(design, np.roll(y, 1)).complete
    if design.kind == "noiseless":
        assert mc.decode(design, y, method="paper").complete

X = np.random.default_rng(0).normal(size=(200, 500))
assert em.sparse_em(X, X @ truth.toarray()[0], 10, 1, noise=0, rng=0).converged
assert sweep(lambda rng: True, {}, trials=4, workers=2)[0]["successes"] == 4
with tempfile.TemporaryDirectory() as folder:
    mmwrite(f"{folder}/truth.mtx", truth)
    for command in (
        "design --kind lean --n 500 --sparsity 20 -o ./design",
        "queries ./design -o ./queries",
        "simulate ./design ./truth.mtx -o ./y.csv",
        "decode ./design ./y.csv -o ./result",
        "demo -o ./demo.png",
    ):
        assert main([word.replace("./", f"{folder}/") for word in command.split()]) == 0
