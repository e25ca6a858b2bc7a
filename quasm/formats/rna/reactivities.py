"""SHAPE and DMS reactivities: .shape, .map and ViennaRNA's form, for one record or several."""

import logging
import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.errors import InputError
from quasm.formats.rna.strands import match_records
from quasm.formats.sniff import TABLES, Kind
from quasm.formats.streams import PathLike, Source, open_input
from quasm.formats.tables import PREAMBLE, SEPARATORS, column_of, number_in, split_line
from quasm.genome.dna import Record
from quasm.problems.rna.strand import bases_of

log = logging.getLogger(__name__)

MISSING = ("", "na", "nan", "n/a", "#n/a", "none", "null", "-", ".")
NO_DATA = -500  # and below, as in RNAstructure
VALUE_NAMES = ("norm_profile", "reactivity", "reactivities", "shape", "dms", "value")


class _Value(NamedTuple):
    line: int
    position: int
    value: float
    base: str


@dataclass
class _Profile:
    file: str
    title: str
    values: list[_Value] = field(default_factory=list)


def _cells(line: str) -> list[str]:
    """Where spaces part the columns, a comma is a decimal point."""
    spaced = re.match(r"\s*\d+ +[^ ,]", line)
    return split_line(line, next((s for s in SEPARATORS if s in line and not spaced), None))


def _value(name: str, number: int, cells: list[str], column: int | None, count: int) -> _Value:
    """A lone column has no positions."""
    cells = [str(count + 1), *cells] if len(cells) == 1 else cells
    bases = [k for k, cell in enumerate(cells[:4]) if len(cell) == 1 and cell.isalpha()]
    text = "".join(cells[column or 1 + (1 in bases) :][:1])
    value = math.nan if text.lower() in MISSING else number_in(text)
    if value is None or math.isinf(value):
        raise InputError(
            name, f"the reactivity is {text[:20]!r}, but a number was expected", number
        )
    if not re.fullmatch(r"\d{1,9}(\.0*)?", cells[0]) or not (position := int(float(cells[0]))):
        raise InputError(name, f"the position is {cells[0][:20]!r}; they count from 1", number)
    value = value if value > NO_DATA else math.nan
    return _Value(number, position, value, cells[bases[0]] if bases else "")


def _profiles(source: Source) -> Iterator[_Profile]:
    """A new one starts at a title, or where the positions start again."""
    profile, column, skipped, width = _Profile(source.name, ""), None, 0, 0
    for number, line in source.lines():
        if not (text := line.strip(SEPARATORS + ' "')) or re.match("#(?!N/A)", text):
            continue
        cells, last = _cells(line), profile.values[-1].position if profile.values else 0
        if text.startswith(">"):
            yield from [profile] if last else ()
            profile = _Profile(source.name, "".join(text[1:].split()[:1]))
        elif (
            number_in(cells[0]) is None
            and cells[0].lower() not in MISSING
            and (not last or column_of(cells, VALUE_NAMES))
        ):
            column, skipped = column_of(cells, VALUE_NAMES) or column, skipped + (not last)
            if skipped > PREAMBLE and not width:
                break
        else:
            width = width or len(cells)
            cells += [""] * (len(cells) == 1 < width)
            value = _value(source.name, number, cells, column, len(profile.values))
            if last and value.position <= profile.values[0].position < last:
                yield profile
                profile = _Profile(source.name, "")
            elif value.position <= last:
                cause = f"position {value.position} follows {last}; each must come once, in order"
                raise InputError(source.name, cause, number)
            profile.values.append(value)
    if not profile.values:
        raise InputError(source.name, "holds no rows of a position and a reactivity", 1)
    yield profile


def _along(profile: _Profile, record: Record) -> Array:
    bases, last, what = bases_of(record.sequence), profile.values[-1], record.name or "the RNA"
    # Rows may be left out, but a file with a row for every base must end where the RNA does.
    least = len(bases) if len(profile.values) == last.position else len(bases) / 2
    if not least <= last.position <= len(bases):
        cause = f"ends at position {last.position:,}, but {what} has {len(bases):,} bases"
        advice = "; if it is the right file, fill it up with -999" * (last.position < len(bases))
        raise InputError(profile.file, cause + advice, last.line)
    if last.position < 0.9 * len(bases):
        log.warning(
            f"{profile.file}: nothing past base {last.position:,} of {what}'s {len(bases):,}"
        )
    values = np.full(len(bases), np.nan)
    for line, position, value, base in profile.values:
        if len({bases_of(base), bases[position - 1]} - {"", "N"}) > 1:
            cause = f"base {position} is {base}, but {record.sequence[position - 1]} in {what}"
            raise InputError(profile.file, cause, line)
        values[position - 1] = value
    return values


def read_reactivities(
    paths: PathLike | Iterable[PathLike], records: Sequence[Record]
) -> list[Array | None]:
    """By record, with NaN where there is no value. A profile goes to the record that its title or
    its file is named after; failing that, by order."""
    profiles, names = list[_Profile](), [record.name for record in records]
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        with open_input(path) as source:
            source.expect("a table of reactivities", Kind.FASTA, *TABLES)
            profiles += _profiles(source)
    for profile in profiles:
        file = Path(profile.file).name
        named = max((name for name in names if file.startswith(f"{name}.")), key=len, default="")
        alone = sum(other.file == profile.file for other in profiles) == 1
        profile.title = profile.title or named * alone
    found: list[Array | None] = [None] * len(records)
    owners = match_records(profiles[0].file, [profile.title for profile in profiles], names)
    for profile, owner in zip(profiles, owners, strict=True):
        found[owner] = _along(profile, records[owner])
    return found
