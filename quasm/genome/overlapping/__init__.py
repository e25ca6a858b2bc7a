"""Sequences held against each other: overlaps, alignments and differences."""
