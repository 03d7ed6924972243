"""Learn mixtures of sparse linear regressions with sparse graph codes."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._support import released as _released

__version__ = "0.1.0"

if TYPE_CHECKING:
    from . import primitives as primitives
    from . import theory as theory
    from .decoding import decode as decode
    from .designs.base import Design as Design
    from .designs.hadamard import HadamardDesign as HadamardDesign
    from .designs.lean import LeanDesign as LeanDesign
    from .designs.lean_robust import LeanRobustDesign as LeanRobustDesign
    from .designs.noiseless import NoiselessDesign as NoiselessDesign
    from .designs.robust import RobustDesign as RobustDesign
    from .files.designs import load_design as load_design
    from .files.reading import read_measurements as read_measurements
    from .judge.causes import Cause as Cause
    from .recovery import Recovery as Recovery
    from .scoring import score as score
    from .simulation import perturbation as perturbation
    from .simulation import quantise as quantise
    from .simulation import random_mixture as random_mixture
    from .simulation import simulate as simulate
    from .tracing import trace as trace
    from .voting import majority_vote as majority_vote

# Each name loads on first use, so that the command line can answer --help before numba is in.
_HOMES = {
    "Cause": "judge.causes",
    "Design": "designs.base",
    "HadamardDesign": "designs.hadamard",
    "LeanDesign": "designs.lean",
    "LeanRobustDesign": "designs.lean_robust",
    "NoiselessDesign": "designs.noiseless",
    "Recovery": "recovery",
    "RobustDesign": "designs.robust",
    "decode": "decoding",
    "load_design": "files.designs",
    "majority_vote": "voting",
    "perturbation": "simulation",
    "primitives": "primitives",
    "quantise": "simulation",
    "random_mixture": "simulation",
    "read_measurements": "files.reading",
    "score": "scoring",
    "simulate": "simulation",
    "theory": "theory",
    "trace": "tracing",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if f"{__name__}.{name}" in _released.MOVED:
        return import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'mixcolor' has no attribute {name!r}")
    module = import_module(f".{_HOMES[name]}", __name__)
    globals()[name] = module if name == _HOMES[name] else getattr(module, name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
