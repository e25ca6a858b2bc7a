"""A sample's haplotypes as variants against a reference: normalised, sorted and apart."""

from collections.abc import Sequence
from typing import NamedTuple

from quasm.genome.overlapping.differences import Edit, differences


class Variant(NamedTuple):
    start: int
    reference: str
    alleles: tuple[str, ...]  # by haplotype
    places: tuple[int | None, ...]  # in each haplotype that has an edit here

    @property
    def end(self) -> int:
        return self.start + len(self.reference)


def _spelled(reference: str, start: int, end: int, edits: list[Edit]) -> str:
    pieces = []
    for edit in sorted(edits, key=lambda edit: edit.place):
        pieces += [reference[start : edit.start], edit.text]
        start = edit.end
    return "".join(pieces) + reference[start:end]


def _normalised(reference: str, edits: list[list[Edit]]) -> Variant:
    """As short and as far left as can be, with no empty allele (Tan et al., Bioinformatics 31,
    2202). `edits` are by haplotype."""
    start = min(edit.start for own in edits for edit in own)
    end = max(edit.end for own in edits for edit in own)
    texts = [reference[start:end], *(_spelled(reference, start, end, own) for own in edits)]
    while len(set(texts)) > 1:
        if not all(texts) and start:
            start -= 1
            texts = [reference[start] + text for text in texts]
        elif all(texts) and len({text[-1] for text in texts}) == 1:
            end, texts = end - 1, [text[:-1] for text in texts]
        else:
            break
    if not all(texts):  # at the very start, the base after stands in for the one before
        texts = [text + reference[end : end + 1] for text in texts]
    while min(map(len, texts)) > 1 and len({text[0] for text in texts}) == 1:
        start, texts = start + 1, [text[1:] for text in texts]
    places = tuple(own[0].place if own else None for own in edits)
    return Variant(start, texts[0], tuple(texts[1:]), places)


def find_variants(reference: str, haplotypes: Sequence[str]) -> list[Variant]:
    """Edits that would overlap share a record, so that each haplotype can be spelled again."""
    waiting = [
        (edit, h) for h, text in enumerate(haplotypes) for edit in differences(reference, text)
    ]
    found: list[tuple[Variant, list[list[Edit]]]] = []
    for edit, owner in sorted(waiting):
        edits = [[edit] * (h == owner) for h in range(len(haplotypes))]
        variant = _normalised(reference, edits)
        while found and variant.start < found[-1][0].end:
            edits = [earlier + own for earlier, own in zip(found.pop()[1], edits, strict=True)]
            variant = _normalised(reference, edits)
        found.append((variant, edits))
    return [variant for variant, _ in found if set(variant.alleles) != {variant.reference}]
