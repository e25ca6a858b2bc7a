"""QAOA and its options."""

from quasm.methods.declaration import CVAR, ITERATIONS, Method, Option, code_in

METHOD = Method(
    "QAOA with an optimiser",
    quantum=True,
    shared=(ITERATIONS, CVAR),
    options=(Option("mixer", ["x", "xy"], "xy keeps one-hot groups one-hot. Default: x."),),
)
__getattr__ = code_in(__name__ + ".search")
