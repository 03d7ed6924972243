"""Noisy measurements of three vectors, made as a user of the command line would make them."""

from scipy.io import mmwrite

import mixcolor as mc
from mixcolor.cli import main

mmwrite("truth.mtx", mc.random_mixture(2000, 18, 3, magnitudes=(1, 3), rng=0))
for command in (
    "design --kind lean-robust --n 2000 --sparsity 18 --components 3 --noise 0.1 --smallest 1"
    " -o design.json",
    "simulate design.json truth.mtx -o measurements.csv",
):
    assert main(command.split()) == 0
