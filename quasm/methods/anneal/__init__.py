"""The classical baseline."""

from quasm.methods.declaration import ITERATIONS, RESTARTS, Method, code_in

METHOD = Method("simulated annealing", shared=(ITERATIONS, RESTARTS))
__getattr__ = code_in(__name__ + ".search")
