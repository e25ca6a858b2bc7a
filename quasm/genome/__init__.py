"""Sequence graphs, k-mers and consensus: what the three assemblers share."""
