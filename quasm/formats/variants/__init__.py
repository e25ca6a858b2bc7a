"""Panels from VCF, and variants as VCF."""
