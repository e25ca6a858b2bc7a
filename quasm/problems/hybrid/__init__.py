"""Hybrid assembly: a graph from short reads, and its repeats resolved by long ones."""
