"""Reads from SAM, BAM and CRAM, through pysam."""

import os
import shutil
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import BinaryIO

import pysam

from quasm.errors import InputError
from quasm.formats.regions import Locus, same_contig
from quasm.formats.sniff import Kind
from quasm.formats.streams import PathLike, Source
from quasm.genome.dna import Record
from quasm.progress import listed


def _keep_htslib_quiet_and_local() -> None:
    pysam.set_verbosity(0)
    # Without a path of its own, htslib would fetch a CRAM's reference from the internet.
    os.environ.setdefault("REF_PATH", os.devnull)


@contextmanager
def piped(source: Source) -> Iterator[BinaryIO]:
    """htslib wants a descriptor, and the start of ours has been read already."""

    def feed() -> None:
        with suppress(BrokenPipeError), open(writing, "wb") as pipe:
            shutil.copyfileobj(source.stream, pipe)

    _keep_htslib_quiet_and_local()
    reading, writing = os.pipe()
    with ThreadPoolExecutor(1) as pool:
        feeding = pool.submit(feed)
        try:
            with open(reading, "rb") as pipe:
                yield pipe
        finally:
            feeding.result()  # a fault in the compression explains htslib's


def _records(source: Source, reads: Iterable[pysam.AlignedSegment]) -> Iterator[Record]:
    """Each read once, on the strand that was sequenced."""
    done = 0
    try:
        for done, read in enumerate(reads, 1):  # noqa: B007
            if not read.is_secondary and not read.is_supplementary:
                yield Record(read.query_name or "", read.get_forward_sequence() or "")
    except (OSError, ValueError) as error:
        hint = "; is its reference at hand (--cram-reference or REF_PATH)?"
        cause = f"record {done + 1}: unreadable {source.kind.value} ({error})"
        raise InputError(source.name, cause + hint * (source.kind is Kind.CRAM)) from None


def parse_bam(source: Source, fasta: str | None = None) -> Iterator[Record]:
    def reads(pipe: BinaryIO) -> Iterator[pysam.AlignedSegment]:
        with pysam.AlignmentFile(pipe, check_sq=False, reference_filename=fasta) as file:
            yield from file.fetch(until_eof=True)

    with piped(source) as pipe:
        yield from _records(source, reads(pipe))


def _fetch(path: str, name: str, locus: Locus) -> Iterator[pysam.AlignedSegment]:
    assert locus.region
    with pysam.AlignmentFile(path, check_sq=False, reference_filename=locus.fasta) as file:
        if not (contig := same_contig(locus.region.contig, file.references)):
            cause = f"has no contig {locus.region.contig!r}, but {listed(file.references)}"
            raise InputError(name, f"{cause}; is it aligned to another reference?")
        length = file.get_reference_length(contig)
        if locus.contig_length not in (None, length):
            cause = f"its {contig} has {length:,} bases, not {locus.contig_length:,}"
            raise InputError(name, f"{cause}; is it aligned to another reference?")
        if not file.has_index():
            raise InputError(name, "has no index, which --region needs; run `samtools index` on it")
        read = None
        for read in file.fetch(contig, min(locus.region.start, length), locus.region.stop):
            yield read
        if read is None:
            raise InputError(name, f"holds no read in {locus.region}")


def parse_locus(path: PathLike, source: Source, locus: Locus) -> Iterator[Record]:
    """Through the file's index, if the locus has a region. Unaligned mates come with theirs."""
    if not locus.region:
        return parse_bam(source, locus.fasta)
    if not os.path.isfile(path):
        raise InputError(source.name, "is a stream, but --region needs an indexed file")
    _keep_htslib_quiet_and_local()
    return _records(source, _fetch(os.path.abspath(path), source.name, locus))


def sample_names(path: PathLike) -> list[str]:
    """Those of the file's read groups."""
    _keep_htslib_quiet_and_local()
    with (
        suppress(OSError, ValueError),  # reading its records will say what is wrong
        pysam.AlignmentFile(os.path.abspath(path), check_sq=False) as file,
    ):
        groups = file.header.to_dict().get("RG", [])
        return sorted({group["SM"] for group in groups if "SM" in group})
    return []
