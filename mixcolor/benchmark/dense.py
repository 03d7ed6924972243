"""The Hadamard design's decoder, against one Fourier transform of the same length."""

import tracemalloc
from functools import partial

import numpy as np
from scipy import fft
from threadpoolctl import threadpool_limits

from ..decoding import decode
from ..designs.hadamard import HadamardDesign
from ..scoring import score
from ..simulation import random_mixture, simulate
from .decoder import Figures, best_times

_CASES = {  # what the decoder is told, and the true noise
    "told L and σ = 0.2": (2, 0.2, 0.2),
    "told nothing": (None, None, 0.2),
    "told L and σ = 0": (2, 0.0, 0.0),
}


def hadamard() -> Figures:
    """At n = 2^20, K = 1000 and m = 18,000, on one thread."""
    n = 2**20
    truth = random_mixture(n, 1000, magnitudes=(1, 5), rng=1)
    transform = partial(fft.fft, np.random.default_rng(0).standard_normal(2 * n).view(complex))
    figures = {}
    for name, (components, declared, noise) in _CASES.items():
        design = HadamardDesign(n, components=components, noise=declared, measurements=18_000)
        y = simulate(design, truth, noise=noise, rng=2)
        result = decode(design, y)
        if not (result.complete and score(result, truth).exact):
            raise RuntimeError(f"{name}: {result.message}")
        with threadpool_limits(1):
            taken, *transforms = best_times([partial(decode, design, y), *[transform] * 3], 4)
        figures[f"hadamard, {name}: time / scipy.fft.fft"] = taken / min(transforms)
        tracemalloc.start()
        decode(design, y)
        figures[f"hadamard, {name}: peak bytes / n"] = tracemalloc.get_traced_memory()[1] / n
        tracemalloc.stop()
    return figures
