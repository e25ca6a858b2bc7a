"""The sequence graph, and walks through it."""
