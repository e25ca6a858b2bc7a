"""What can be told of an input before it is read. A stream cannot be looked at twice, so these
tell only of regular files."""

import os
import re
from collections.abc import Sequence

from quasm.errors import InputError
from quasm.formats.sniff import Kind
from quasm.formats.streams import open_input

_ENDINGS = re.compile(r"([._]R?[12](_001)?)?(\.(f(ast)?[aq]|[bs]am|cram|gaf|gz|bz2|xz|zst))*$")


def kind_of(path: str) -> Kind | None:
    if not os.path.isfile(path):
        return None
    with open_input(path) as source:
        return source.kind


def is_variant_file(path: str) -> bool:
    return kind_of(path) is Kind.VCF


def is_alignment_file(path: str) -> bool:
    return kind_of(path) in (Kind.BAM, Kind.CRAM)


def sample_name(paths: Sequence[str]) -> str | None:
    """That of the first file's read groups, or else the file's own without its endings."""
    if is_alignment_file(paths[0]):
        from quasm.formats.bam import sample_names

        names = sample_names(paths[0])
        if names[1:]:
            cause = f"has reads of {names[0]} and of {names[1]}; split it, or name it with --sample"
            raise InputError(paths[0], cause)
        if names:
            return as_name(names[0])
    stem = _ENDINGS.sub("", os.path.basename(paths[0]))
    return as_name(stem) if stem and os.path.isfile(paths[0]) else None


def as_name(text: str) -> str:
    """Fit for a GFA's W line and a VCF's header."""
    return re.sub(r"[^!-~]|#|^[*=]", "_", text)
