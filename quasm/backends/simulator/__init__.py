"""Our own statevector simulator, in numba."""
