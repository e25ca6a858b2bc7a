"""Folds that differ from the best by whole stems, and not by a pair at the end of one."""

from collections.abc import Iterator
from typing import Any, NamedTuple

Pairs = frozenset[tuple[int, int]]
APART = 4  # pairs in which two folds must differ
SURE_ENOUGH = 0.5  # of its best pair's confidence, for a pair to belong to a rival stem
MOST_MOVES = 200


def stems_of(pairs: Pairs) -> Iterator[Pairs]:
    for i, j in sorted(pairs):
        if (i - 1, j + 1) not in pairs:
            length = next(k for k in range(len(pairs) + 1) if (i + k, j - k) not in pairs)
            yield frozenset((i + k, j - k) for k in range(length))


class Landscape(NamedTuple):
    costs: dict[tuple[int, int], float]
    opening: float
    pseudoknots: bool
    rivals: list[Pairs]
    forced: Pairs
    paired: frozenset[int]  # bases that must be

    @classmethod
    def of(cls, problem: dict[str, Any], entry: dict[str, Any]) -> "Landscape":
        sure = {(i, j): own for i, j, own in entry["confidences"]}
        rivals: list[Pairs] = []
        for stem in stems_of(frozenset(sure)):
            least = SURE_ENOUGH * max(sure[pair] for pair in stem)
            rivals += stems_of(frozenset(pair for pair in stem if sure[pair] >= least))
        rivals.sort(key=lambda stem: -sum(sure[pair] for pair in stem))
        return cls(
            {pair: problem["charge"] - own for pair, own in sure.items()},
            problem["opening"],
            problem["pseudoknots"],
            [stem for stem in rivals if len(stem) > 2][:MOST_MOVES],
            frozenset((i, j) for i, j in entry.get("forced", ())),
            frozenset(entry.get("paired", ())),
        )

    def energy(self, fold: Pairs) -> float:
        helices = sum((i - 1, j + 1) not in fold for i, j in fold)
        return self.opening * helices + sum(self.costs[pair] for pair in sorted(fold))

    def beside(self, stem: Pairs, fold: Pairs) -> Pairs:
        """The pairs of a fold that may stay with this stem."""
        bases, (a, b) = {base for pair in stem for base in pair}, min(stem)
        free = ((i, j) for i, j in fold if i not in bases and j not in bases)
        return frozenset((i, j) for i, j in free if self.pseudoknots or (a < i < b) == (a < j < b))

    def neighbours(self, fold: Pairs) -> Iterator[Pairs]:
        """With a rival stem in place of what it displaces, or with a stem less."""
        for stem in self.rivals:
            if not stem & fold and self.beside(stem, self.forced) == self.forced:
                left = stems_of(self.beside(stem, fold))
                yield stem.union(*(own for own in left if len(own) > 1))
        yield from (fold - stem for stem in sorted(stems_of(fold), key=self.energy)[-MOST_MOVES:])


def distinct_folds(landscape: Landscape, solved: list[Pairs], top: int) -> list[Pairs]:
    """The solver's best first. The others are its further samples, or their `neighbours`."""
    chosen, waiting = solved[:1], {fold: landscape.energy(fold) for fold in solved[1:]}

    def is_new(fold: Pairs) -> bool:
        """It has some stem that each other fold lacks, or lacks one of theirs."""
        return landscape.paired <= {base for pair in fold for base in pair} and all(
            len(fold ^ other) >= APART
            and any(not stem & b for a, b in ((fold, other), (other, fold)) for stem in stems_of(a))
            for other in chosen
        )

    while len(chosen) < top:
        waiting |= {fold: landscape.energy(fold) for fold in landscape.neighbours(chosen[-1])}
        if (fold := next(filter(is_new, sorted(waiting, key=waiting.__getitem__)), None)) is None:
            break
        chosen.append(fold)
    return chosen
