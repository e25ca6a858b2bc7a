"""Write secondary structures: dot-bracket as RNAfold prints it, CT, BPSEQ and a table."""

from collections.abc import Iterator
from itertools import zip_longest

from quasm.formats.tables import tsv_row
from quasm.problems.rna.structure import Structure


def format_dot_bracket(alternatives: list[Structure]) -> Iterator[str]:
    name, sequence, description = alternatives[0].record
    if name:
        yield f">{name} {description}".rstrip() + "\n"
    yield sequence + "\n"
    for structure in alternatives:
        energy = "" if structure.energy is None else f" ({structure.energy:6.2f})"
        yield f"{structure.dot_bracket()}{energy}\n"


def format_ct(alternatives: list[Structure]) -> Iterator[str]:
    for structure in alternatives:
        name, sequence, _ = structure.record
        energy = "" if structure.energy is None else f" ENERGY = {structure.energy:.2f} "
        yield f"{len(sequence):5d} {energy} {name}".rstrip() + "\n"
        for i, (base, partner) in enumerate(zip(sequence, structure.partners(), strict=True), 1):
            after = (i + 1) % (len(sequence) + 1)
            yield f"{i:5d} {base} {i - 1:5d} {after:5d} {partner:5d} {i:5d}\n"


def format_bpseq(alternatives: list[Structure]) -> Iterator[str]:
    for structure in alternatives:
        name, sequence, _ = structure.record
        yield f"# {name}".rstrip() + "\n"
        for i, (base, partner) in enumerate(zip(sequence, structure.partners(), strict=True), 1):
            yield f"{i} {base} {partner}\n"


def format_confidences(alternatives: list[Structure]) -> Iterator[str]:
    """Dot-bracket, with a digit under each paired base: the tenths of its pair's confidence."""
    lines = list(format_dot_bracket(alternatives))
    yield from lines[: -len(alternatives)]
    for line, structure in zip(lines[-len(alternatives) :], alternatives, strict=True):
        digits = ["."] * len(structure.record.sequence)
        for (i, j), confidence in zip(structure.pairs, structure.confidences or (), strict=False):
            digits[i] = digits[j] = str(min(int(10 * confidence), 9))
        yield f"{line}{''.join(digits)}\n"


def format_pair_table(structures: list[list[Structure]]) -> Iterator[str]:
    yield tsv_row(("name", "fold", "first", "last", "bases", "confidence"))
    for alternatives in structures:
        for rank, ((name, text, _), pairs, _, confidences) in enumerate(alternatives, 1):
            for (i, j), confidence in zip_longest(pairs, confidences or ()):
                yield tsv_row((name, rank, i + 1, j + 1, text[i] + text[j], confidence))
