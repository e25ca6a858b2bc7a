"""Optimisation methods. They see a model and know no biology."""
