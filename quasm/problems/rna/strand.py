"""An RNA with what is known of it beforehand: reactivities and constraints."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array

# Inosine pairs as G does, and pseudouridine as U. Any other odd letter stays unpaired.
_FOLDED_AS = str.maketrans("TIPΨ", "UGUU")
SLOPE, INTERCEPT = 1.8, -0.6  # kcal/mol; ViennaRNA's defaults, after Deigan et al.
MUST_PAIR = "|<>"
OPENERS = dict(zip(")]}", "([{", strict=True))


def bases_of(letters: str) -> str:
    return "".join(
        base if base in "ACGU" else "N" for base in letters.upper().translate(_FOLDED_AS)
    )


def bracketed_pairs(marks: str) -> list[tuple[int, int]]:
    """Raises ValueError, with the place, for a bracket that has no partner."""
    waiting: dict[str, list[int]] = {opener: [] for opener in OPENERS.values()}
    pairs, lone = [], []
    for place, mark in enumerate(marks):
        if mark in waiting:
            waiting[mark].append(place)
        elif mark in OPENERS and waiting[OPENERS[mark]]:
            pairs.append((waiting[OPENERS[mark]].pop(), place))
        elif mark in OPENERS:
            lone.append(place)
    if lone := lone + [place for own in waiting.values() for place in own]:
        raise ValueError(f"the {marks[min(lone)]!r} at position {min(lone) + 1} has no partner")
    return sorted(pairs)


class Strand(NamedTuple):
    bases: str
    reactivities: Array  # NaN where there is none
    marks: str  # for each base one of . x | < >
    forced: list[tuple[int, int]]  # pairs; their bases are marked x, being taken

    @classmethod
    def of(cls, letters: str, reactivities: Array | None = None, constraint: str = "") -> "Strand":
        marks = "".join(mark if mark in ".|<>" else "x" for mark in constraint)
        unknown = np.full(len(letters), np.nan)
        return cls(
            bases_of(letters),
            unknown if reactivities is None else np.asarray(reactivities, float),
            marks.ljust(len(letters), "."),
            bracketed_pairs(constraint),
        )

    def piece(self, start: int, stop: int) -> "Strand":
        """What must pair may do so outside a piece."""
        if stop - start >= len(self.bases):
            return self
        marks = self.marks.translate(str.maketrans(MUST_PAIR, "..."))
        places = np.arange(len(self.bases))
        return self._replace(marks=marks).only((start <= places) & (places < stop))

    def only(self, kept: Array) -> "Strand":
        new = (np.cumsum(kept) - 1).tolist()
        forced = [(new[i], new[j]) for i, j in self.forced if kept[i] and kept[j]]
        bases, marks = ("".join(compress(text, kept)) for text in (self.bases, self.marks))
        return Strand(bases, self.reactivities[kept], marks, forced)

    def holding(self, pairs: list[tuple[int, int]]) -> "Strand":
        taken = {base for pair in pairs for base in pair}
        marks = "".join("x" if base in taken else mark for base, mark in enumerate(self.marks))
        return self._replace(marks=marks, forced=sorted(self.forced + pairs))

    def marked(self, marks: str) -> Array:
        return np.isin(np.frombuffer(self.marks.encode(), np.uint8), list(marks.encode()))

    def pseudo_energies(self) -> Array:
        """What each base adds to each stack that it is in."""
        return np.nan_to_num(SLOPE * np.log1p(np.maximum(self.reactivities, 0)) + INTERCEPT)
