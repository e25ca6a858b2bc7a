"""Sequence and structure that a sample has, and its graph lacks."""
