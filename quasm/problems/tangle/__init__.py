"""Walks through a sequence graph that explain its copy numbers."""
