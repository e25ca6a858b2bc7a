"""Cut contigs and their long reads into windows, at places where they agree."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, offsets
from quasm.genome.dna import n50, reverse_complement
from quasm.genome.graphs.assembly import Contig
from quasm.genome.overlapping.aligner import Aligner, Hit
from quasm.threads import parallel_map

LEAST_WINDOW, WINDOW = 40, 120  # the less for short amplicons, which overlap by little
CALM = 9  # bases round a cut in which few reads should have an indel
ROUND = 200  # bases of a circle that are repeated after its end
NEAR = 15  # bases from a contig's end at which an alignment may give up
LOOSE = 150  # unaligned bases that show a read to go on elsewhere
SCORING = (2, 4, 4, 2)  # minimap2's, without its second, slower, price for long gaps


class Window(NamedTuple):
    start: int
    draft: str
    pieces: list[str]
    reads: list[str]  # of the pieces
    leaving: list[str]  # the reads that stop matching here, although they go on


def _indel_places(hit: Hit) -> Array:
    sizes, kinds = hit.cigar.T
    return np.asarray(hit.start + offsets(sizes * (kinds != 1))[:-1][kinds != 0])


def _cuts(size: int, circular: bool, hits: list[Hit], window: int) -> Array:
    places = np.concatenate([np.zeros(0, np.int64), *map(_indel_places, hits)])
    indels = np.bincount(places, minlength=size + ROUND + 1)
    noise = np.convolve(indels, np.hanning(CALM + 2), "same")
    leeway = window // 3
    firsts = np.arange(window - leeway // 2, size - window // 2, window)
    origin = leeway + int(noise[leeway : 2 * leeway].argmin()) if circular else 0
    stretches = origin + firsts[:, None] + np.arange(leeway)
    inner = stretches[np.arange(len(firsts)), noise[stretches].argmin(axis=1)]
    return np.concatenate([[origin], inner, [origin + size]])


def cut_into_windows(contigs: Sequence[Contig], reads: Sequence[str]) -> list[list[Window]]:
    """A circle's first window starts a little way in, and its last runs over the origin."""
    rings = [circular and len(text) > ROUND for text, circular in contigs]
    texts = [text + text[: ROUND * ring] for (text, _), ring in zip(contigs, rings, strict=True)]
    aligner = Aligner(texts, scoring=SCORING, best_n=1)
    placed: list[list[tuple[str, Hit]]] = [[] for _ in contigs]
    found = parallel_map(lambda read: [hit for hit in aligner.hits(read) if hit.primary], reads)
    for read, hits in zip(reads, found, strict=True):
        for hit in hits:
            placed[hit.target].append((read, hit))
    result, window = (
        [],
        int(np.clip(n50(np.array(list(map(len, reads)))) // 8, LEAST_WINDOW, WINDOW)),
    )
    for contig, text, ring, own in zip(contigs, texts, rings, placed, strict=True):
        cuts = _cuts(len(contig.sequence), ring, [hit for _, hit in own], window)
        windows = [Window(a, text[a:b], [], [], []) for a, b in pairwise(cuts.tolist())]
        for read, hit in own:
            _share_out(read, hit, cuts, windows)
        result.append(windows)
    return result


def _share_out(read: str, hit: Hit, cuts: Array, windows: list[Window]) -> None:
    start = hit.start * (hit.start > NEAR)
    end = max(hit.end, cuts[-1]) if hit.end >= cuts[-1] - NEAR else hit.end
    first, stop = np.searchsorted(cuts, [start, end + 1]).tolist()
    text, loose = read, (hit.read_start, len(read) - hit.read_end)
    if hit.reverse:
        text, loose = reverse_complement(read), loose[::-1]
    reached = np.clip(cuts[first:stop], hit.start, hit.end)
    places = np.maximum(loose[0] + hit.read_places(reached) + cuts[first:stop] - reached, 0)
    for number, (a, b) in enumerate(pairwise(places.tolist()), first):
        windows[number].pieces.append(text[a:b])
        windows[number].reads.append(read)
    for number, unaligned in zip((first - 1, stop - 1), loose, strict=True):
        if unaligned > LOOSE and 0 < number < len(windows) - 1:
            windows[number].leaving.append(read)
