"""Quantum optimisation for genome assembly, multiple alignment and RNA folding."""

__version__ = "0.1.0"
