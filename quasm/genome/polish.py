"""Turn draft contigs into the sample's own sequence."""

from collections.abc import Iterable, Sequence

from quasm.genome.assembly import Contig
from quasm.genome.consensus import polish_by_long_reads
from quasm.genome.dna import Batch, as_dna


def polish(contigs: list[Contig], files: Sequence[Iterable[Batch]]) -> list[Contig]:
    reads = [as_dna(read) for file in files for batch in file for read in batch.sequences()]
    return polish_by_long_reads(contigs, reads)
