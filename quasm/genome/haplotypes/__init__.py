"""A sample as a mosaic of the haplotypes that a pangenome knows."""
