"""Figures and the HTML page for a run."""
