"""Pair probabilities and free energies from ViennaRNA."""

from collections.abc import Iterator, Sequence

import numpy as np
import RNA

from quasm.arrays import Array
from quasm.threads import process_map

WHOLE = 1800  # longer sequences are folded locally, since the whole takes cubic time
LOCAL_SPAN, LOCAL_WINDOW = 300, 400
LEAST_PROBABILITY = 1e-3


def longest_span(length: int) -> int:
    return length if length <= WHOLE else LOCAL_SPAN


def pair_probabilities(sequence: str) -> Array:
    """Rows of first base, last base and probability, in order."""
    if len(sequence) > WHOLE:
        entries = RNA.pfl_fold(sequence, LOCAL_WINDOW, LOCAL_SPAN, LEAST_PROBABILITY)
    elif sequence:
        compound = RNA.fold_compound(sequence)
        compound.exp_params_rescale(compound.mfe()[1])  # against overflow
        compound.pf()
        entries = compound.plist_from_probs(LEAST_PROBABILITY)
    else:
        entries = []
    return np.array(sorted((e.i - 1, e.j - 1, e.p) for e in entries if e.i), float).reshape(-1, 3)


def all_pair_probabilities(sequences: Sequence[str]) -> Iterator[Array]:
    return process_map(pair_probabilities, sequences, sum(len(s) ** 2 for s in sequences) > 500**2)


def free_energy(sequence: str, structure: str) -> float:
    """The Turner 2004 energy of a nested structure, in kcal/mol."""
    if "(" not in structure:
        return 0.0
    return float(
        RNA.fold_compound(sequence, RNA.md(), RNA.OPTION_EVAL_ONLY).eval_structure(structure)
    )
