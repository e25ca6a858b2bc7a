"""The exact solver."""

from quasm.methods.declaration import Method, code_in

METHOD = Method("a proven optimum")
__getattr__ = code_in(__name__ + ".search")
