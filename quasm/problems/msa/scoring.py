"""Alphabets, and the pair HMMs that go with them."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.errors import OptionError

LETTERS = 27  # A to Z, and one for * and ?


class PairModel(NamedTuple):
    """A match state and, for each sequence, states for short, long and end gaps."""

    odds: Array  # of two letters being aligned, against chance
    short_open: float
    short_extend: float
    long_open: float
    long_extend: float
    end_open: float
    end_extend: float
    context: float = 0.0  # the power of the odds that a protein's neighbours give, or 0 for none


def guess_alphabet(sequences: Sequence[str]) -> str:
    text = "".join(sequences).upper()
    if sum(map(text.count, "ACGTUN?")) < 0.9 * len(text) or set(text) & set("EFILPQ"):
        return "protein"
    return "rna" if text.count("U") > text.count("T") else "dna"


def letter_codes(sequence: str, alphabet: str) -> Array:
    text = sequence.upper() if alphabet == "protein" else sequence.upper().replace("U", "T")
    return np.frombuffer(text.replace("*", "[").replace("?", "[").encode(), np.uint8).astype(
        np.int64
    ) - ord("A")


def substitution_scores(name: str) -> Array:
    """One of Biopython's matrices by letter code. A letter that it lacks scores 0, as does *."""
    from Bio.Align import substitution_matrices

    known = {matrix.upper(): matrix for matrix in substitution_matrices.load()}
    if name.upper() not in known:
        raise OptionError(f"--matrix is one of {', '.join(known.values())}")
    matrix, scores = substitution_matrices.load(known[name.upper()]), np.zeros((LETTERS, LETTERS))
    letters = [letter for letter in matrix.alphabet if len(letter) == 1 and letter.isalpha()]
    for a in letters:
        scores[ord(a) - ord("A"), [ord(b) - ord("A") for b in letters]] = [
            matrix[a, b] for b in letters
        ]
    return scores


# Gap rates as Do et al. trained them for ProbCons (Genome Research 15, 330), then those of ends.
PROTEIN_GAPS = (0.012, 0.40, 0.008, 0.90, 0.04, 0.95)
NUCLEOTIDE_GAPS = (0.015, 0.45, 0.006, 0.90, 0.1, 0.9)
NUCLEOTIDE_ODDS = (2.3, 0.8, 0.47)  # the same base, a transition, a transversion


# Each rival's power of the odds, and its factors for the opening of short, long and end gaps.
RIVALS = ((1.15, 1, 1, 1), (1, 2, 1, 2.5), (1.1, 0.6, 2, 1), (1.25, 1.5, 0.5, 0.5))


@cache
def _protein_odds() -> tuple[Array, Array]:
    """BLOSUM62 is in half bits, and Gonnet's matrix in tenths of a power of ten."""
    return 2 ** (substitution_scores("BLOSUM62") / 2), 10 ** (
        substitution_scores("GONNET1992") / 10
    )


def rival_models(alphabet: str) -> list[PairModel]:
    """Models that are about as plausible as the usual one."""
    (usual,) = pair_models(alphabet)
    rivals = [
        usual._replace(
            odds=usual.odds**power,
            short_open=short * usual.short_open,
            long_open=long * usual.long_open,
            end_open=end * usual.end_open,
        )
        for power, short, long, end in RIVALS
    ]
    return [usual._replace(odds=own) for own in _protein_odds() if alphabet == "protein"] + rivals


def pair_models(alphabet: str) -> list[PairModel]:
    if alphabet == "protein":
        return [PairModel(np.sqrt(np.multiply(*_protein_odds())), *PROTEIN_GAPS)]
    same, transition, transversion = NUCLEOTIDE_ODDS
    bases, table = letter_codes("AGCT", alphabet), np.ones((LETTERS, LETTERS))
    alike = np.kron(np.eye(2), np.full((2, 2), transition - transversion))
    table[np.ix_(bases, bases)] = transversion + alike + (same - transition) * np.eye(4)
    return [PairModel(table, *NUCLEOTIDE_GAPS)]
