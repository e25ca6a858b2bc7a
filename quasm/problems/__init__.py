"""Biological problems. Each encodes to a model and decodes from bits, and knows no method."""
