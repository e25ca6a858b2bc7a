"""The steps of the command line that take several modules, each as one call for a notebook."""

import os
from collections.abc import Sequence
from functools import partial

from quasm.formats.graphs.gfa import Gfa
from quasm.formats.output import write_output
from quasm.formats.reads import read_named
from quasm.formats.regions import Locus
from quasm.formats.sequences import format_fasta
from quasm.formats.streams import PathLike
from quasm.formats.variants.vcf import format_vcf
from quasm.genome.depth.copy_number import Evidence
from quasm.genome.depth.recruit import ReadFiles
from quasm.genome.graphs.assembly import Assembly, Contig, contig_records
from quasm.genome.graphs.graph import Graph
from quasm.genome.graphs.references import reference_paths
from quasm.genome.polishing.result import Polished
from quasm.genome.weigh import Prepared, weigh_by_reads
from quasm.problems.augment import weigh_and_augment
from quasm.progress import track


def map_reads(
    graph: Graph | Gfa,
    *reads: PathLike,
    ploidy: int = 1,
    k: int | None = None,
    locus: Locus | None = None,
    novel: bool = True,
    prepared: Prepared | None = None,
) -> Evidence:
    """As `quasm map`: what these files of reads say of the graph. `prepared` serves one call."""
    graph = graph.graph if isinstance(graph, Gfa) else graph

    def opened() -> ReadFiles:
        first, *others = (read_named(path, locus) for path in reads)
        return [track(first, "batches"), *others]

    if not novel:
        return weigh_by_reads(graph, opened(), k, ploidy, prepared)
    reopen = opened if all(map(os.path.isfile, reads)) else None
    return weigh_and_augment(graph, opened(), k, ploidy, reopen, prepared)


def polish(assembly: Assembly, *reads: PathLike, locus: Locus | None = None) -> Polished:
    """As `quasm decode --reads`: a contig for each of the assembly's walks, in their order. Mates
    that the model never saw may change the order of a walk's loops, in `assembly` too."""
    from quasm.genome.polishing.late_mates import reorder_by_mates
    from quasm.genome.polishing.polish import polish_contigs

    late = None if assembly.mated or assembly.ploidy > 1 else partial(reorder_by_mates, assembly)
    files, regional = [read_named(path, locus) for path in reads], locus and locus.region
    return polish_contigs(
        assembly.drafts(), files, assembly.ploidy, not regional, late, assembly.noisy
    )


def write_fasta(contigs: Sequence[Contig], path: PathLike) -> None:
    """Longest first."""
    write_output(path, format_fasta(contig_records(contigs)))


def write_vcf(
    assembly: Assembly,
    path: PathLike,
    reference: str | None = None,
    polished: Polished | None = None,
    sample: str = "sample",
) -> None:
    """As `quasm decode --format vcf`, against the path that `reference` names."""
    from quasm.genome.haplotypes.calls import call_variants

    found = call_variants(assembly, reference_paths(assembly.graph, reference), polished)
    write_output(path, format_vcf(found, sample, whole=False))
