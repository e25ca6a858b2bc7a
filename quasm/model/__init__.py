"""Polynomials over bits with their constraints: where problems and methods meet."""
