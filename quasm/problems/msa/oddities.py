"""Members of a family that no alignment can put right."""

import logging
from collections.abc import Sequence

import numpy as np

from quasm.arrays import Array
from quasm.genome.dna import Record, reverse_complement
from quasm.progress import listed

log = logging.getLogger(__name__)

REFERENCES, BAND = 5, 30  # members that each is held to; the bases that indels may shift a match
FEWEST = 8  # k-mers along one diagonal, from which they are no chance


def _kmers(text: str, k: int) -> dict[str, int]:
    return {text[at : at + k]: at for at in range(len(text) - k + 1)}


def _diagonals(own: dict[str, int], other: dict[str, int]) -> Array:
    return np.sort([other[kmer] - own[kmer] for kmer in own.keys() & other.keys()])


def _densest(diagonals: Array) -> tuple[int, int]:
    """How many lie in one band, and where."""
    counts = np.searchsorted(diagonals, diagonals + BAND) - np.arange(len(diagonals))
    return (int(counts.max()), int(diagonals[counts.argmax()])) if len(counts) else (0, 0)


def _relation(strands: list[dict[str, int]], other: dict[str, int], size: int) -> str:
    forward, backward = (_diagonals(own, other) for own in strands)
    (count, where), (turned, _) = _densest(forward), _densest(backward)
    if turned >= FEWEST + 2 * count:
        return "reversed"
    wrapped = forward[np.abs(np.abs(forward - where) - size) < 0.1 * size]
    if _densest(wrapped)[0] > FEWEST // 2 and count >= FEWEST and abs(where) > BAND / 2:
        return "rotated"
    return "alike" if count >= FEWEST else ""


def _misplaced(records: Sequence[Record]) -> dict[str, list[str]]:
    texts = [record.sequence.upper().replace("U", "T") for record in records]
    k = 8 if max(map(len, texts)) < 1000 else 11
    chosen = {n: _kmers(texts[n], k) for n in range(0, len(texts), -(-len(texts) // REFERENCES))}
    found: dict[str, list[str]] = {"reversed": [], "rotated": []}
    for number, text in list(enumerate(texts))[len(texts) == 2 :]:
        strands = [_kmers(text, k), _kmers(reverse_complement(text), k)]
        votes = [_relation(strands, own, len(text)) for n, own in chosen.items() if n != number]
        for fault, names in found.items():
            if votes.count(fault) > votes.count("alike"):
                names.append(records[number].name)
    return found


def warn_of_oddities(records: Sequence[Record], alphabet: str) -> None:
    nucleic = [
        sum(map(text.count, "ACGTUN?")) >= 0.95 * len(text) and len(text) >= 20
        for text in (record.sequence.upper() for record in records)
    ]
    if alphabet == "protein" and any(nucleic) and not all(nucleic):
        few = 2 * sum(nucleic) <= len(nucleic)
        names = [record.name for record, own in zip(records, nucleic, strict=True) if own == few]
        what = "DNA among proteins" if few else "protein among DNA"
        log.warning(f"{what}, and all are aligned as protein: {listed(names)}")
    if alphabet != "protein":
        causes = {
            "reversed": "on the other strand, and aligned as given; reverse-complement",
            "rotated": "a circle that starts at another place than the rest; rotate",
        }
        for fault, names in _misplaced(records).items():
            if names:
                log.warning(f"a member seems to be {causes[fault]} {listed(names)}")
