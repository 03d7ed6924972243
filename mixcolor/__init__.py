"""Learn mixtures of sparse linear regressions with sparse graph codes."""

__version__ = "0.1.0"
