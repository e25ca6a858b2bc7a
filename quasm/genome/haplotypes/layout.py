"""A panel's sequences laid along one line, so that reads can be placed between its sites."""

from itertools import pairwise

import numpy as np

from quasm.arrays import Array, expand, group_by, offsets
from quasm.genome.depth.kmers import hash_batch, index_kmers
from quasm.genome.depth.placement import NEAR, REPEATED, Atlas, atlas_of
from quasm.genome.depth.recruit import LONGEST_FRAGMENT
from quasm.genome.dna import Batch
from quasm.genome.graphs.graph import Graph
from quasm.genome.haplotypes.panel import Nodes, Panel

FLANK = 60  # bases of each anchor that go with an allele, to reach past a short tandem repeat
WIDEST = NEAR // 2  # of a site on the line
Laid = tuple[Array, Atlas]  # a layout's bounds and atlas, which are slow to make


class Layout:
    """A site is as wide as its shortest allele at most, so that no read seems shorter on the line
    than it is. The atlas holds each site's alleles, then its anchor, and last what is on no path.
    """

    def __init__(
        self,
        graph: Graph,
        panel: Panel,
        members: tuple[Array, Array],
        k: int,
        laid: Laid | None = None,
    ) -> None:
        self.graph, self.k = graph, k
        self.anchors = [self.spell(site.anchor) for site in panel.sites]
        self.reach = max(FLANK, k - 1)
        texts, inner, widths = list[str](), list[tuple[int, int]](), []
        for number, site in enumerate(panel.sites):
            before, after = self.flanks(number)
            alleles = list(map(self.spell, site.alleles))
            texts += [*(before + allele + after for allele in alleles), self.anchors[number]]
            inner += [(max(len(before) - k + 1, 0), max(len(after) - k + 1, 0))] * len(alleles)
            inner.append((0, 0))
            widths.append(min(WIDEST, *map(len, alleles)))
        self.first_text = offsets([len(site.alleles) + 1 for site in panel.sites])
        self.anchor_text = self.first_text[1:] - 1
        gaps = [len(anchor) or 3 * LONGEST_FRAGMENT for anchor in self.anchors]
        self.starts = offsets(np.add(widths, gaps))[:-1] + 2 * LONGEST_FRAGMENT
        self.ends = self.starts + widths

        homes = np.repeat(np.arange(len(widths)), np.diff(self.first_text))
        strays, stray_homes = self._off_the_paths(panel, members)
        self.texts = Batch.of(texts + strays)
        if laid:
            self.bounds, self.atlas = laid
            return
        homes, margins = np.append(homes, stray_homes), np.array(inner + [(0, 0)] * len(strays))
        letters, starts, ends = self.texts
        self.bounds, hashes = hash_batch(
            Batch(letters, starts + margins[:, 0], ends - margins[:, 1]), k
        )
        positions, kmers = self._positions(homes), index_kmers(hashes)
        self.atlas = atlas_of(
            k, kmers, positions, np.abs(positions - positions[kmers.first]) >= NEAR
        )

    def _off_the_paths(self, panel: Panel, members: tuple[Array, Array]) -> tuple[list[str], Array]:
        (starts, links), segments = members, self.graph.segments
        home = np.full(len(segments), -1)
        sites, places = expand(starts[:-1], starts[1:])
        home[self.graph.link_ends[links[places]] >> 1] = sites[:, None]
        home[[n >> 1 for s in panel.sites for nodes in (s.anchor, *s.alleles) for n in nodes]] = -1
        strays = np.flatnonzero(home >= 0)
        return [self.graph.sequence(2 * segment) for segment in strays.tolist()], home[strays]

    def _positions(self, homes: Array) -> Array:
        sizes, lows = np.diff(self.bounds), self.starts[homes] - self.k + 1
        widths = self.ends[homes] - lows
        lows[self.anchor_text], widths[self.anchor_text] = self.ends, sizes[self.anchor_text]
        steps = np.repeat(widths / np.maximum(sizes, 1), sizes)
        steps *= np.arange(len(steps)) - np.repeat(self.bounds[:-1], sizes)
        return np.asarray(np.repeat(lows.astype(np.int32), sizes) + steps.astype(np.int32))

    def spell(self, nodes: Nodes) -> str:
        return "".join(map(self.graph.sequence, nodes))

    def flanks(self, site: int, bases: int | None = None) -> tuple[str, str]:
        bases = bases or self.reach
        return self.anchors[site - 1][-bases:], self.anchors[site][:bases]

    def alleles(self, site: int) -> Batch:
        """Those that it had when it was laid out, with their flanks."""
        first, stop = self.first_text[site], self.anchor_text[site]
        return Batch(self.texts.letters, self.texts.starts[first:stop], self.texts.ends[first:stop])

    def reads_by_site(self, low: Array, high: Array) -> list[Array]:
        """Which of these stretches of the line reach each site or its flanks."""
        reads, sites = expand(
            np.searchsorted(self.ends + self.reach, low + self.k),
            np.searchsorted(self.starts - self.reach, high - self.k, "right"),
        )
        starts, order = group_by(sites, len(self.starts))
        reads = reads[order]
        return [reads[a:b] for a, b in pairwise(starts.tolist())]

    def blind_bases(self, span: int) -> Array:
        """By text: where a read of `span` k-mers would hold no unique one, and so not be placed."""
        known = np.union1d(
            np.flatnonzero(np.diff(self.atlas.positions == REPEATED)) + 1, self.bounds
        )
        starts, sizes = known[:-1], np.diff(known)
        blind = np.maximum(sizes - span, 0) * (self.atlas.positions[starts] == REPEATED)
        texts = np.searchsorted(self.bounds, starts, "right") - 1
        return np.bincount(texts, blind, len(self.bounds))
