"""IBM's devices and their fakes, and the compiler for them."""
