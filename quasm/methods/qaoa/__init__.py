"""QAOA and its options."""

from quasm.methods.declaration import CVAR, ITERATIONS, MIXER, RESTARTS, Method, code_in

METHOD = Method(
    "QAOA with an optimiser",
    quantum=True,
    shared=(ITERATIONS, CVAR, MIXER, RESTARTS),
)
__getattr__ = code_in(__name__ + ".search")
