"""Give each variant of an assembly its quality and its phase set."""

import logging
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.errors import QuasmError
from quasm.genome.dna import reverse_complement
from quasm.genome.graphs.assembly import Assembly, Track
from quasm.genome.graphs.graph import Path, Walk
from quasm.genome.graphs.references import runs_against, walks_along
from quasm.genome.haplotypes.variants import Variant, find_variants
from quasm.genome.polishing.result import Polished
from quasm.progress import counted

log = logging.getLogger(__name__)

OVERHANG = 20  # bases
READ_QUALITY, BEST_POLISHED = 6, 60  # Phred points for each read behind a corrected base; at most


class Call(NamedTuple):
    variant: Variant
    quality: int | None
    phase_set: int | None  # the start of its first variant
    corrected: bool  # by polishing, and so not the solver's choice


class Calls(NamedTuple):
    reference: Path
    length: int
    calls: list[Call]


class _Haplotype(NamedTuple):
    """A walk and what polishing made of it, both on the reference's strand."""

    draft: str
    text: str
    turned: bool
    track: Track | None
    support: Array | None

    def site(self, place: int) -> int:
        """The one nearest to a base of the draft."""
        assert self.track
        place = len(self.draft) - place if self.turned else place
        after = min(int(np.searchsorted(self.track.ends, place)), len(self.track.ends) - 1)
        return after - bool(
            after and place - self.track.ends[after - 1] < self.track.starts[after] - place
        )


def _from_the_model(
    variant: Variant, haplotypes: list[_Haplotype]
) -> tuple[int | None, int | None]:
    """Its quality, and a name for its phase set."""
    own, place = next(
        (h, at) for h, at in zip(haplotypes, variant.places, strict=True) if at is not None
    )
    if not own.track:
        return None, None
    site = own.site(place)
    group = int(own.track.phase_sets[site])
    return int(own.track.qualities[site]), group if group >= 0 else None


def _from_the_reads(variant: Variant, haplotypes: list[_Haplotype]) -> int:
    reads = min(
        int(own.support[min(place + 1, len(own.support) - 1)])
        for own, place in zip(haplotypes, variant.places, strict=True)
        if place is not None and own.support is not None
    )
    return min(READ_QUALITY * reads, BEST_POLISHED)


def _in_sets(calls: list[Call], reach: int) -> Iterator[Call]:
    """A corrected variant is in phase with the nearest that a fragment can reach, or alone."""
    known = [(c.variant.start, c.phase_set) for c in calls if c.phase_set is not None]
    places, firsts, last = [start for start, _ in known], dict[int, int](), None
    for call in calls:
        start, group = call.variant.start, call.phase_set
        if len(set(call.variant.alleles)) == 1:
            yield call._replace(phase_set=None)
            continue
        if group is None:
            at = bisect_left(places, start)
            near = [*known[max(at - 1, 0) : at + 1], *([last] if last else [])]
            gap, group = min(((abs(start - a), g) for a, g in near), default=(reach + 1, None))
            group = group if group is not None and call.corrected and gap <= reach else -1 - start
        last = start, group
        yield call._replace(phase_set=firsts.setdefault(group, start))


def _calls(reference: str, haplotypes: list[_Haplotype], reach: int) -> list[Call]:
    variants = find_variants(reference, [own.draft for own in haplotypes])
    chosen = {v[:3]: Call(v, *_from_the_model(v, haplotypes), False) for v in variants}
    if any(own.text != own.draft for own in haplotypes):
        variants = find_variants(reference, [own.text for own in haplotypes])
    calls = [
        chosen.get(v[:3]) or Call(v, _from_the_reads(v, haplotypes), None, True) for v in variants
    ]
    return list(_in_sets(calls, reach))


def _within(calls: list[Call], path: Path, length: int) -> list[Call]:
    """A path that starts part way along its sequence goes on, so what overhangs it is not new."""

    def overhangs(variant: Variant) -> bool:
        longer = max(map(len, variant.alleles)) > len(variant.reference) + OVERHANG
        return (
            bool(path.start) and longer and (not variant.start or variant.end > length - OVERHANG)
        )

    kept = [call for call in calls if not overhangs(call.variant)]
    if len(kept) < len(calls):
        log.warning(f"the VCF leaves out what lies beyond the ends of {path.name}")
    return kept


def call_variants(
    assembly: Assembly, references: list[Path], polished: Polished | None = None
) -> list[Calls]:
    """A genotype lists the longer haplotype first, as the FASTA does. `polished` follows the order
    of the assembly's walks."""
    graph, ploidy, found = assembly.graph, assembly.ploidy, []
    for path in references:
        numbers, haplotypes = walks_along(assembly, path), []
        if not numbers:
            log.warning(f"no walk lies along {path.name}, so the VCF says nothing of it")
            continue
        if len(numbers) != ploidy:
            raise QuasmError(
                f"{counted(len(numbers), 'walk')} lie along {path.name}, but a VCF needs {ploidy};"
                " --format fasta gives them all"
            )
        for number in numbers:
            draft = graph.spell(assembly.walks[number])
            text = polished.contigs[number].sequence if polished else draft
            support = polished.support[number] if polished else None
            if turned := runs_against(graph, assembly.walks[number], path):
                draft, text = reverse_complement(draft), reverse_complement(text)
                support = None if support is None else support[::-1]
            track = assembly.tracks[number] if assembly.tracks else None
            haplotypes.append(_Haplotype(draft, text, turned, track, support))
        haplotypes.sort(key=lambda own: len(own.text), reverse=True)
        reference = graph.spell(Walk(path.nodes.tolist()))
        calls = _calls(reference, haplotypes, polished.reach if polished else 0)
        found.append(Calls(path, len(reference), _within(calls, path, len(reference))))
    if left := len(assembly.walks) - ploidy * len(found):
        log.warning(f"the VCF leaves out {counted(left, 'walk')} that no reference path lies along")
    return found
