"""Pair probabilities and free energies from ViennaRNA."""

import multiprocessing
import signal
from collections.abc import Iterator, Sequence

import numpy as np
import RNA

from quasm.arrays import Array
from quasm.threads import thread_count

WHOLE = 3000  # longer sequences are folded locally, since the whole takes cubic time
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


def _die_on_signals() -> None:
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)


def all_pair_probabilities(sequences: Sequence[str]) -> Iterator[Array]:
    """Long work goes to other processes: ViennaRNA holds the GIL, which would also block Ctrl-C."""
    if sum(len(sequence) ** 2 for sequence in sequences) < 500**2:
        yield from map(pair_probabilities, sequences)
        return
    workers = min(thread_count(), len(sequences))
    with multiprocessing.get_context("fork").Pool(workers, _die_on_signals) as pool:
        yield from pool.imap(pair_probabilities, sequences)


def free_energy(sequence: str, structure: str) -> float:
    """The Turner 2004 energy of a nested structure, in kcal/mol."""
    if "(" not in structure:
        return 0.0
    return float(
        RNA.fold_compound(sequence, RNA.md(), RNA.OPTION_EVAL_ONLY).eval_structure(structure)
    )
