"""Turn draft contigs into the sample's own sequence, and say what could not be checked.

Each draft gives one contig. Where the reads do not reach, are too few or disagree, it stays.
"""

import logging
from collections.abc import Callable
from functools import cache

import numpy as np

from quasm.arrays import Array
from quasm.genome.depth.placement import Atlas, atlas_of_texts
from quasm.genome.depth.recruit import NO_MATE, Pile, ReadFiles, by_kmers, recruit
from quasm.genome.dna import Batch, as_dna, n50
from quasm.genome.graphs.assembly import Contig
from quasm.genome.overlapping.aligner import Aligner
from quasm.genome.overlapping.overlaps import SAMPLE, are_noisy
from quasm.genome.polishing.adapters import without_adapters
from quasm.genome.polishing.consensus import polish_by_long_reads
from quasm.genome.polishing.overlay import K
from quasm.genome.polishing.result import Polished
from quasm.genome.polishing.short_reads import Polisher
from quasm.progress import counted
from quasm.threads import parallel_map

log = logging.getLogger(__name__)

LONG = 500  # the N50 from which reads are taken to be noisy
SHORTEST_DRAFT, SHORTEST_READ = 200, 50
FEWEST_READS = 2  # behind a base that counts as polished
MUCH_LEFT, ENDS = 0.02, 150  # the share of bases that is worth a warning, beyond so many a contig
FAR = 0.01  # the share of bases changed from which the reads may be another sample's


def _partners(atlas: Atlas, owners: Array, size: int) -> list[int | None]:
    """For each draft, the one with which it shares most."""
    earlier = owners[atlas.kmers.first]
    pairs, counts = np.unique(
        (owners.astype(np.int64) * size + earlier)[earlier != owners], return_counts=True
    )
    partners: list[int | None] = [None] * size
    for a, b in (divmod(pair, size) for pair in pairs[np.argsort(-counts)].tolist()):
        if partners[a] is None and partners[b] is None:
            partners[a], partners[b] = b, a
    return partners


def _recruit(drafts: list[Contig], files: ReadFiles, ploidy: int) -> tuple[Pile, list[int | None]]:
    atlas, owners = atlas_of_texts([draft.sequence for draft in drafts], K)
    aligner = cache(lambda: Aligner([draft.sequence for draft in drafts]))

    def aligns(read: str) -> bool:
        return any(
            hit.read_end - hit.read_start > min(len(read) / 2, 8000) for hit in aligner().hits(read)
        )

    def belong(reads: Batch, surely: bool) -> Array:
        """A noisy read and a noisy draft share too few k-mers to go by."""
        found, long = by_kmers(atlas, reads, surely), reads.ends - reads.starts >= LONG
        if long.any() and aligner():
            texts = Batch(reads.letters, reads.starts[long], reads.ends[long]).sequences()
            found[long] = parallel_map(aligns, texts)
        return found

    pile = recruit(atlas, files, sum(len(draft.sequence) for draft in drafts), belong)
    return pile, _partners(atlas, owners, len(drafts)) if ploidy > 1 else [None] * len(drafts)


def _by_short_reads(
    drafts: list[Contig], pile: Pile, partners: list[int | None], extend: bool
) -> Polished:
    reads = without_adapters(pile.reads, [draft.sequence for draft in drafts])
    polisher = Polisher(pile._replace(reads=reads), drafts, partners)
    unsupported = [found.support == 0 for found in polisher.surveys]
    polisher.run(extend)
    support = [found.support for found in polisher.surveys]
    return Polished(polisher.contigs, support, unsupported, polisher.reach(), sum(polisher.refused))


def _are_noisy(reads: Batch) -> bool:
    return are_noisy(Batch(reads.letters, reads.starts[:SAMPLE], reads.ends[:SAMPLE]).sequences())


def _tell(polished: Polished) -> None:
    size = sum(map(len, polished.support))
    left = sum(int(np.count_nonzero(support < FEWEST_READS)) for support in polished.support)
    message = f"left {left:,} of {counted(size, 'base')} unpolished, where too few reads cover them"
    if polished.disputed:
        message += f"; and {counted(polished.disputed, 'place')} where the reads disagree"
    (log.warning if left > MUCH_LEFT * size + ENDS * len(polished.support) else log.info)(message)
    before = np.mean(np.concatenate(polished.unsupported))
    after = np.mean(np.concatenate(polished.support) == 0)
    if (changed := 1 - min((1.01 - before) / (1.01 - after), 1) ** (1 / K)) > FAR:
        log.warning(
            f"polishing changed about {changed:.1%} of the bases: either the graph holds nothing"
            " close to this sample, or the reads are another sample's"
        )


def polish_contigs(
    drafts: list[Contig],
    files: ReadFiles,
    ploidy: int = 1,
    extend: bool = True,
    redraft: Callable[[Pile], list[Contig]] | None = None,
    noisy: bool = False,
) -> Polished:
    """With `extend`, a contig runs as far as its reads do, unless they are of a larger genome.
    If the reads are in pairs, `redraft` sees them first. Short reads too may be `noisy`."""
    pile, partners = _recruit(drafts, files, ploidy)
    if redraft and (pile.mates != NO_MATE).any():
        drafts = redraft(pile)
    lengths = pile.reads.ends - pile.reads.starts
    usual = n50(lengths)
    nothing = [np.zeros(len(draft.sequence), np.int16) for draft in drafts]
    if usual >= LONG or (noisy and usual and _are_noisy(pile.reads)):
        texts = list(map(as_dna, pile.reads.sequences()))
        contigs, support, disputed = polish_by_long_reads(drafts, texts)
        polished = Polished(contigs, support, [own > 0 for own in nothing])
        if disputed:
            log.warning(
                f"at {counted(disputed, 'place')} many of the reads hold other sequence: the sample"
                " may have two replicons with one backbone, or a contig has a misjoin"
            )
    elif not len(lengths):
        polished = Polished(drafts, nothing, [own == 0 for own in nothing])
    elif sum(map(len, nothing)) < SHORTEST_DRAFT or usual < SHORTEST_READ:
        log.warning("the reads or the contigs are too short for polishing, which is left out")
        return Polished(drafts, nothing, [own > 0 for own in nothing])
    else:
        polished = _by_short_reads(drafts, pile, partners, extend and not pile.selected)
    _tell(polished)
    return polished


def polish(drafts: list[Contig], files: ReadFiles, ploidy: int = 1) -> list[Contig]:
    """`files` holds each file's batches. Mates share a name, or else their place in two files."""
    return polish_contigs(drafts, files, ploidy).contigs
