"""Reads in batches, for kernels.

Plain four-line FASTQ is checked in place by a kernel. From the first record that is anything
else, the general parser takes over, and it alone words the errors.
"""

import io
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from quasm.arrays import Array
from quasm.errors import InputError
from quasm.formats.regions import Locus
from quasm.formats.sequences import READ_KINDS, parse_fastq, parse_records
from quasm.formats.sniff import Kind
from quasm.formats.streams import PathLike, Source, decode_line, open_input
from quasm.genome.dna import CODES, Batch, NamedReads, Record, batched
from quasm.jit import inner, kernel, scramble

CHUNK = 1 << 21
_AT, _PLUS, _FEED, _RETURN, _SPACE, _ONE, _TWO = b"@+\n\r 12"
_BEFORE_END = tuple(b"/._")


@inner
def _line_end(data: Array, start: int) -> int:
    while start < len(data) and data[np.uint64(start)] != _FEED:
        start += 1
    return start


@inner
def _all_within(run: Array, low: int, high: int, fold: int) -> bool:
    worst = np.uint8(0)
    for i in range(len(run)):
        worst = max(worst, np.uint8((run[i] | fold) - low))
    return bool(worst <= high - low)


@kernel
def _scan(data: Array) -> tuple[Array, Array, int, bool]:
    """The sequences of the plain records that start `data`, where they stop, and whether the
    rest is only an unfinished record."""
    starts, ends = np.empty(len(data) // 6 + 1, np.int64), np.empty(len(data) // 6 + 1, np.int64)
    count = at = length = 0
    while True:
        start = _line_end(data, at) + 1
        # Reads tend to be equally long, and a wrong guess that hides a line end fails below.
        end = start + length
        if end >= len(data) or data[end] != _FEED or not _all_within(data[start:end], 97, 122, 32):
            end = _line_end(data, start)
        length = end - start
        quality = _line_end(data, end + 1) + 1
        if quality + length >= len(data):
            return starts[:count], ends[:count], at, True
        bases = length - (data[end - 1] == _RETURN)
        titled, extra = start - at - 1, quality - end - 2
        plain = data[at] == _AT and data[end + 1] == _PLUS and data[quality + length] == _FEED
        if plain and extra > 1 + length - bases:  # the title, repeated
            plain = extra == titled
            for i in range(1, extra if plain else 0):
                plain &= data[at + i] == data[end + 1 + i]
        plain = plain and (bases == length or data[quality + bases] == _RETURN)
        plain = plain and _all_within(data[start : start + bases], 97, 122, 32)
        if not (plain and _all_within(data[quality : quality + bases], 33, 126, 0)):
            return starts[:count], ends[:count], at, False
        starts[count], ends[count] = start, start + bases
        count, at = count + 1, quality + length + 1


def _fastq_batches(source: Source) -> Iterator[Batch]:
    rest, done, plain = np.empty(0, np.uint8), 0, True
    while plain:
        data = np.empty(len(rest) + CHUNK, np.uint8)
        data[: len(rest)] = rest
        if not (size := source.stream.readinto(data.data[len(rest) :])):
            break
        data = data[: len(rest) + size]
        starts, ends, used, plain = _scan(data)
        rest, done = data[used:], done + len(starts)
        yield Batch(data, starts.copy(), ends.copy())
    remaining = chain(io.BytesIO(rest.tobytes() + source.stream.readline()), source.stream)
    lines = (
        (n, decode_line(line, source.name, n)) for n, line in enumerate(remaining, 4 * done + 1)
    )
    yield from _titled_batches(parse_fastq(lines, source.name, done))


def _titled_batches(records: Iterable[Record]) -> Iterator[Batch]:
    """With each name on the line above its sequence, as it is in FASTQ."""
    texts = (f"@{ascii(record.name)[1:-1]}\n{record.sequence}\n" for record in records)
    for letters, _, ends in batched(texts):
        yield Batch(letters, np.flatnonzero(letters == _FEED)[::2] + 1, ends - 1)


@kernel
def _hash_names(batch: Batch) -> Array:
    """Of each title's first word, less the /1 or /2 (or .1, _1) that tells mates apart."""
    data, names = batch.letters, np.empty(len(batch.starts), np.uint64)
    for read in range(len(names)):
        start = batch.starts[read] - 1
        while start and data[start - 1] != _FEED:
            start -= 1
        end = start
        while data[end] > _SPACE:
            end += 1
        if end - start > 3 and _ONE <= data[end - 1] <= _TWO and data[end - 2] in _BEFORE_END:
            end -= 2
        name = np.uint64(0)
        for i in range(start, end):
            name = name * np.uint64(0x100000001B3) + data[i]
        names[read] = scramble(name)
    return names


def _check_nucleotides(batch: Batch, name: str) -> None:
    sample = Batch(batch.letters, batch.starts[:200], batch.ends[:200])
    letters = np.frombuffer("".join(sample.sequences()).upper().replace("N", "").encode(), np.uint8)
    if len(letters) and np.mean(CODES[letters] < 4) < 0.6:
        raise InputError(name, "looks like protein, but DNA reads were expected")


def _file_batches(path: PathLike, locus: Locus | None) -> Iterator[Batch]:
    with open_input(path) as source:
        source.expect("reads (FASTQ, FASTA or BAM)", *READ_KINDS)
        if source.kind is Kind.FASTQ:
            batches = _fastq_batches(source)
        elif locus and source.kind in (Kind.BAM, Kind.CRAM):
            from quasm.formats.bam import parse_locus

            batches = _titled_batches(parse_locus(path, source, locus))
        else:
            batches = _titled_batches(parse_records(source))
        checked = False
        for batch in batches:
            if not checked and len(batch.starts):
                _check_nucleotides(batch, source.name)
                checked = True
            yield batch
        if not checked:
            raise InputError(source.name, "holds no reads")


def read_batches(paths: Iterable[PathLike]) -> Iterator[Batch]:
    """The reads of these files, one file after the other."""
    for path in paths:
        yield from _file_batches(path, None)


def read_named(path: PathLike, locus: Locus | None = None) -> Iterator[NamedReads]:
    """One file's reads, with what finds their mates. Of a BAM or CRAM, only those of `locus`."""
    return (NamedReads(batch, _hash_names(batch)) for batch in _file_batches(path, locus))
