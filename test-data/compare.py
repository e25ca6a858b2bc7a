"""Show how an assembly compares with the true sequence: compare.py TRUTH.fa ASSEMBLY.fa"""

import sys

import edlib

from quasm.formats.sequences import read_records
from quasm.genome.dna import reverse_complement


def distance(truth, contig):
    """Edits between the two, on the better strand."""
    strands = (contig, reverse_complement(contig))
    return min(edlib.align(strand, truth)["editDistance"] for strand in strands)


if __name__ == "__main__":
    (truth,), contigs = (list(read_records(path)) for path in sys.argv[1:])
    edits = distance(truth.sequence, contigs[0].sequence)
    print(
        f"{sys.argv[2]}: {len(contigs)} contig(s), the first of {len(contigs[0].sequence):,} bp;"
        f" the truth has {len(truth.sequence):,}; {edits} edits apart"
        f" ({1 - edits / len(truth.sequence):.2%} identical)"
    )
