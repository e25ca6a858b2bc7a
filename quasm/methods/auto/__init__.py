"""The default method."""

from quasm.methods.declaration import Method, code_in

METHOD = Method("the best classical answer")
__getattr__ = code_in(__name__ + ".search")
