"""Graphs, with their depths, alignments and walks."""
