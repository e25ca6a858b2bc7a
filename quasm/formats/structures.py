"""Write secondary structures: dot-bracket as RNAfold prints it, CT and BPSEQ."""

from collections.abc import Iterator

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
