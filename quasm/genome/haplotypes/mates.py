"""Tell alleles that pass the same segments in another order apart, by mates."""

import numpy as np

from quasm.arrays import Array
from quasm.genome.depth.kmers import find_kmers, hash_batch, index_kmers
from quasm.genome.dna import Batch
from quasm.genome.graphs.read_links import MATE
from quasm.genome.haplotypes.panel import Nodes

SLACK = 1.3  # times the distance within which nearly all mates start


def has_other_orders(alleles: list[Nodes]) -> bool:
    return len({tuple(sorted(node >> 1 for node in nodes)) for nodes in alleles}) < len(alleles)


def _starts(text: str, reads: Batch, k: int) -> tuple[Array, Array]:
    """Where each read's first base lies, by a k-mer that the text has once; and its strand, as 1,
    -1, or 0 if it has no such k-mer."""
    hashes = hash_batch(Batch.of([text]), k)[1]
    index, (bounds, keys) = index_kmers(hashes), hash_batch(reads, k)
    places = find_kmers(index, keys)
    sure = np.flatnonzero((places >= 0) & (np.bincount(index.first)[index.first][places] == 1))
    read = np.searchsorted(bounds, sure, "right") - 1
    forward, into = hashes[places[sure]] == keys[sure], sure - bounds[read]
    starts, strands = np.zeros((2, len(reads.starts)), np.int64)
    starts[read] = places[sure] + np.where(forward, -into, into + k)
    strands[read] = np.where(forward, 1, -1)
    return starts, strands


def order_costs(texts: list[str], one: Batch, other: Batch, k: int, longest: float) -> Array:
    """Nats for each pair of alleles, by the mates that face each other on neither but do on a
    third. `longest` is about that of a fragment."""
    near, far = [], []
    for text in texts:
        (a, a_strand), (b, b_strand) = _starts(text, one, k), _starts(text, other, k)
        size = (b - a) * a_strand
        near.append((a_strand == -b_strand) & (size > 0) & (size < SLACK * longest))
        far.append((a_strand * b_strand != 0) & ~near[-1])
    torn = np.array(far, float)[:, np.any(near, axis=0)]
    return np.asarray(MATE * torn @ torn.T)
