"""Tell whether reads, or what they assemble into, contradict the walks through a graph."""

import numpy as np

from quasm.arrays import Array
from quasm.genome.depth.kmer_walks import list_spans
from quasm.genome.depth.kmers import first_places, hash_batch, index_kmers
from quasm.genome.dna import Batch
from quasm.genome.graphs.graph import Graph
from quasm.genome.overlapping.aligner import Aligner, Hit

K = 21
JUMP = 100  # bases by which a read's ends may lie out of step
SPLIT_SHARE, FEWEST_SPLIT = 0.15, 3  # reads that show one junction: of the depth, and at least
MOST_SPLIT = 2000  # that are looked at
LOOSE, LOOSE_END = 50, 150  # bases of a gap that polishing mends; at the end of a walk
NEW_KMERS, BUBBLE = 10, 400
FAR = 0.1  # the share of new k-mers from which polishing may lose its way in any repeat


def has_split_reads(reads: Batch, drafts: list[str]) -> bool:
    """Whether many reads agree in starting at one place and ending at another, far from it."""
    hashes = hash_batch(Batch.of(drafts), K)[1]
    index, long = index_kmers(hashes), reads.ends - reads.starts >= 4 * K + 4
    starts, ends, once = reads.starts[long], reads.ends[long], np.bincount(index.first) == 1

    def diagonal(at: Array) -> Array:
        """Where the read would start by this k-mer; negative on the other strand; NaN if unsure."""
        keys = hash_batch(Batch(reads.letters, at, at + K), K)[1]
        places = first_places(index, keys).astype(np.int64)
        signed = np.where(hashes[places] == keys, places, -places - 2 * JUMP) - (at - starts)
        return np.where((places >= 0) & once[places.clip(0, len(once) - 1)], signed, np.nan)

    # Two k-mers at each end, since one may be a variant that another copy of a repeat has.
    a, b, c, d = map(diagonal, (starts, starts + K, ends - 2 * K, ends - K))
    split = (np.abs(a - b) < 10) & (np.abs(c - d) < 10) & (np.abs(a - d) > JUMP)
    if not split.any():
        return False
    # The middle of each read as its two ends would place it, whichever strand it is on.
    sides = np.column_stack([a, d])[split][:MOST_SPLIT]
    middles = sides + ((ends - starts)[split][:MOST_SPLIT, None] - K) / 2
    sides = np.sort(np.where(middles < -JUMP, -middles - 2 * JUMP, middles))
    counts = (np.abs(sides[:, None] - sides) < 1.5 * JUMP).all(axis=2).sum(axis=1)
    depth = (ends - starts).sum() / max(len(hashes), 1)
    return bool(counts.max() >= max(SPLIT_SHARE * depth / 2, FEWEST_SPLIT))


def _follows(hit: Hit, size: int, target_size: int, ends_matter: bool) -> bool:
    hanging = [hit.read_start, size - hit.read_end][:: -1 if hit.reverse else 1]
    for overhang, room in zip(hanging, (hit.start, target_size - hit.end), strict=True):
        if overhang > (LOOSE if room > LOOSE else LOOSE_END if ends_matter else size):
            return False
    return not (hit.cigar[hit.cigar[:, 1] > 0, 0] > LOOSE).any()


def graph_lacks(
    graph: Graph, drafts: list[str], assembly: Graph, copies: Array, ends_matter: bool
) -> bool:
    """Whether the assembly has new k-mers where polishing could not put them in: in a piece that
    runs along no draft, in a repeat, or in what tells a repeat's copies apart."""
    aligner, doubtful = Aligner(drafts, k=13, w=5), []
    for segment in np.flatnonzero(copies >= 0.5).tolist():
        text = assembly.sequence(2 * segment)
        hits, sides = aligner.hits(text), assembly.exits[2 * segment : 2 * segment + 2]
        fits = (_follows(hit, len(text), len(drafts[hit.target]), ends_matter) for hit in hits)
        between = all(any(copies[way.target >> 1] >= 1.5 for way in ways) for ways in sides)
        if copies[segment] >= 1.5 or (between and len(text) < BUBBLE) or not any(fits):
            doubtful.append(text[K:-K])  # a tip may be wrong
    if not doubtful:
        return False
    known = index_kmers(hash_batch(Batch.of(list_spans(graph, K).texts), K)[1])

    def new(texts: list[str]) -> Array:
        return np.asarray(first_places(known, hash_batch(Batch.of(texts), K)[1]) < 0)

    solid = [assembly.sequence(2 * segment) for segment in np.flatnonzero(copies >= 0.5).tolist()]
    far = copies.max() >= 1.5 and new(solid).mean() > FAR
    return bool(far) or any(new([text]).sum() >= NEW_KMERS for text in doubtful)
