"""Pair probabilities and free energies from ViennaRNA."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import RNA

from quasm.arrays import Array
from quasm.errors import QuasmError
from quasm.problems.rna.strand import MUST_PAIR, Strand

# Each set of parameters, with the factor by which its ensemble is softened.
SOFTNESS = {"Turner2004": 1.5, "Andronescu2007": 1.0, "Langdon2018": 1.0}
LEAST_PROBABILITY = 1e-4
SAFE_EXPONENT, KT = 500, 0.616  # no weight overflows below the first; kcal/mol at 37 C
TYPICAL_ENERGY = -0.3  # kcal/mol a base
CANONICAL = ("AU", "UA", "GC", "CG", "GU", "UG")


@contextmanager
def _parameters(name: str) -> Iterator[None]:
    """ViennaRNA holds them globally. Turner's are its default, and are put back."""
    if name == "Turner2004":
        yield
        return
    getattr(RNA, f"params_load_RNA_{name}")()
    try:
        yield
    finally:
        RNA.params_load_RNA_Turner2004()


def _compound(strand: Strand, softness: float, span: int) -> Any:
    compound = RNA.fold_compound(strand.bases, RNA.md(betaScale=softness, max_bp_span=span))
    if set(strand.marks) != {"."}:
        marks, reach = list(strand.marks), [len(strand.bases)]
        for i, j in strand.forced:
            reach = [end for end in reach if end > i]
            if (
                j < reach[-1]
                and 3 < j - i < span
                and strand.bases[i] + strand.bases[j] in CANONICAL
            ):
                marks[i], marks[j] = "()"
                reach.append(j)
        options = RNA.CONSTRAINT_DB_DEFAULT | RNA.CONSTRAINT_DB_ENFORCE_BP
        compound.hc_add_from_db("".join(marks), options)
    if (energies := strand.pseudo_energies()).any():
        compound.sc_set_stack([0.0, *energies.tolist()])
    return compound


def _table(compound: Any, energy: float) -> Array | None:
    """None if the weights, scaled for about this free energy, overflowed."""
    compound.exp_params_rescale(energy)
    table = np.zeros((compound.length,) * 2, np.float32)
    if not abs(compound.pf()[1]) < 1e4:
        return None
    for entry in compound.plist_from_probs(LEAST_PROBABILITY):
        if entry.i:
            table[entry.i - 1, entry.j - 1] = entry.p
    return table if (table.sum(axis=0) + table.sum(axis=1)).max() <= 1.01 else None


def pair_table(strand: Strand, parameters: str, span: int) -> Array:
    """The probability of each pair among nested structures, by first and last base."""
    size, softness = len(strand.bases), SOFTNESS[parameters]
    with _parameters(parameters):
        table = _table(_compound(strand, softness, span), TYPICAL_ENERGY * size)
        if table is None:
            # One scale cannot suit both a very stable stem and the rest; a warmer ensemble fits.
            energy = _compound(strand, softness, span).mfe()[1]
            softness = max(softness, -energy / KT / SAFE_EXPONENT)
            if energy < 1e4:
                table = _table(_compound(strand, softness, span), energy / 2)
    if table is None and strand.marked(MUST_PAIR).any():  # no structure meets them all
        free = strand.marks.translate(str.maketrans(MUST_PAIR, "..."))
        return pair_table(strand._replace(marks=free), parameters, span)
    if table is None:
        raise QuasmError(f"the partition function of {strand.bases[:20]}... overflows")
    return table


def free_energy(sequence: str, structure: str) -> float:
    """The Turner 2004 energy of a nested structure, in kcal/mol."""
    if "(" not in structure:
        return 0.0
    return float(
        RNA.fold_compound(sequence, RNA.md(), RNA.OPTION_EVAL_ONLY).eval_structure(structure)
    )
