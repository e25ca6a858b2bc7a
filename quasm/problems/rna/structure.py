"""An RNA's secondary structure."""

from string import ascii_lowercase, ascii_uppercase
from typing import NamedTuple

from quasm.errors import QuasmError
from quasm.genome.dna import Record

BRACKETS = [
    "()",
    "[]",
    "{}",
    "<>",
    *map("".join, zip(ascii_uppercase, ascii_lowercase, strict=True)),
]


class Structure(NamedTuple):
    record: Record
    pairs: list[tuple[int, int]]  # from 0, in order
    energy: float | None = None  # kcal/mol; None where pairs cross
    confidences: list[float] | None = None  # by pair; the quartet models give none

    def partners(self) -> list[int]:
        """Each base's partner counted from 1, or 0."""
        partners = [0] * len(self.record.sequence)
        for i, j in self.pairs:
            partners[i], partners[j] = j + 1, i + 1
        return partners

    def dot_bracket(self) -> str:
        """Each pair takes the first kind of bracket in which it crosses no other."""
        marks = ["."] * len(self.record.sequence)
        open_ends: list[list[int]] = [[] for _ in BRACKETS]
        for i, j in self.pairs:
            for brackets, ends in zip(BRACKETS, open_ends, strict=True):
                while ends and ends[-1] < i:
                    ends.pop()
                if not ends or j < ends[-1]:
                    ends.append(j)
                    marks[i], marks[j] = brackets[0], brackets[1]
                    break
            else:
                raise QuasmError(f"{self.record.name} is too knotted for brackets; use --format ct")
        return "".join(marks)
