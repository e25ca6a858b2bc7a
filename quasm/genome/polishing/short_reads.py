"""Polish drafts with accurate short reads, each haplotype with its own."""

import numpy as np

from quasm.genome.depth.kmers import find_kmers, hash_batch, index_kmers
from quasm.genome.depth.recruit import NO_MATE, Pile, packed
from quasm.genome.dna import Batch, reverse_complement
from quasm.genome.graphs.assembly import Contig
from quasm.genome.polishing.correct import correct, draft_of
from quasm.genome.polishing.overlay import NO_HOME, K, Survey, route_of, seed_reads, survey
from quasm.genome.polishing.votes import Rules, Voters
from quasm.threads import parallel_map

ELSEWHERE = -(10**6)
MISMATCH = 3.0  # nats against a haplotype for each further base in which a fragment differs from it


def _in_order(pile: Pile, text: str) -> Pile:
    """The reads roughly as they lie along the text, so that they are near in memory too."""
    letters, starts, ends = pile.reads
    kmers, places = index_kmers(hash_batch(Batch.of([text]), K)[1]), np.full(len(starts), -1)
    for share in (0, 1, 2):
        lost = np.flatnonzero((places < 0) & (ends - starts >= K))
        firsts = starts[lost] + (ends - starts - K)[lost] * share // 2
        places[lost] = find_kmers(kmers, hash_batch(Batch(letters, firsts, firsts + K), K)[1])
    order = np.argsort(places, kind="stable")
    mates = np.append(np.argsort(order), NO_MATE)[pile.mates[order]]
    return pile._replace(reads=packed(Batch(letters, starts[order], ends[order])), mates=mates)


class Polisher:
    """The contigs as they stand, with how the reads lie on each."""

    def __init__(self, pile: Pile, drafts: list[Contig], partners: list[int | None]) -> None:
        """A draft's partner is the other haplotype of its locus."""
        self.pile = pile = _in_order(pile, drafts[0].sequence)
        self.seeds, self.partners = seed_reads(pile.reads), partners
        self.mates = np.where(pile.mates == NO_MATE, np.arange(len(pile.mates)), pile.mates)
        self.refused = [0] * len(drafts)
        self.take(drafts)

    def take(self, contigs: list[Contig]) -> None:
        self.contigs = list(contigs)
        self.surveys = parallel_map(self.survey, contigs)

    def survey(self, contig: Contig) -> Survey:
        return survey(self.seeds, contig.sequence)

    def voters(self, number: int) -> Voters:
        own, partner = self.surveys[number], self.partners[number]
        sure, odds = own.mismatches <= 1, np.empty(0)
        if partner is not None:
            rival = self.surveys[partner].mismatches
            sure |= (own.mismatches <= 3) & (rival <= 1)
            odds = MISMATCH * np.clip(rival - own.mismatches, -2, 2)
            odds += odds[self.mates] * (self.pile.mates != NO_MATE)
        homes = np.where(sure, own.homes, NO_HOME)
        for other, found in enumerate(self.surveys):
            if other not in (number, partner):
                homes[(found.mismatches <= 1) & (found.mismatches < own.mismatches)] = ELSEWHERE
        accounted = np.any([found.mismatches == 0 for found in self.surveys], axis=0)
        used = np.zeros(len(homes), np.int64)
        return Voters(self.mates, homes, own.homes, own.mismatches, accounted, odds, used)

    def correct(self, number: int, extend: bool, guess: bool) -> None:
        (text, circular), partner = self.contigs[number], self.partners[number]
        first = partner is not None and partner > number
        rules = Rules(extend and not circular, guess, not first)
        draft = draft_of(route_of(self.seeds, text), self.surveys[number].support)
        copy, self.refused[number] = correct(self.seeds, draft, self.voters(number), rules)
        self.contigs[number] = Contig(copy.tobytes().decode(), circular)
        if first:  # its partner must know which reads it now accounts for
            self.surveys[number] = self.survey(self.contigs[number])

    def run(self, extend: bool) -> None:
        """Once along each strand. The first time leaves alone a variant that no read phases, since
        one further on may. A circle is turned half way between, to polish its origin too."""
        for back in (False, True):
            for number in range(len(self.contigs)):
                self.correct(number, extend, guess=back)
            turned = []
            for text, circular in self.contigs:
                half = (len(text) + back) // 2 * circular
                turned.append(Contig(reverse_complement(text[half:] + text[:half]), circular))
            self.take(turned)

    def reach(self) -> int:
        """The length of a usual fragment, less what a variant needs on either side."""
        homes, lengths = self.surveys[0].homes, self.pile.reads.ends - self.pile.reads.starts
        paired = (self.pile.mates != NO_MATE) & (homes != NO_HOME) & (homes[self.mates] != NO_HOME)
        gaps = np.abs(homes - homes[self.mates])[paired]
        return int(0.8 * (np.median(lengths) + (np.median(gaps) if len(gaps) else 0)))
