"""Models, samples and checkpoints, and their forms for other solvers."""
