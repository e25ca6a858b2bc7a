"""Reads from SAM, BAM and CRAM, through pysam."""

import os
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pysam

from quasm.errors import InputError
from quasm.formats.sniff import Kind
from quasm.formats.streams import Source
from quasm.genome.dna import Record


def _feed(source: Source, descriptor: int) -> None:
    with suppress(BrokenPipeError), open(descriptor, "wb") as pipe:
        shutil.copyfileobj(source.stream, pipe)


def parse_bam(source: Source) -> Iterator[Record]:
    """Each read once, on the strand that was sequenced."""
    pysam.set_verbosity(0)
    # Without a path of its own, htslib would fetch a CRAM's reference from the internet.
    os.environ.setdefault("REF_PATH", os.devnull)
    # htslib wants a descriptor, and the start of ours has been read already.
    reading, writing = os.pipe()
    done = 0
    with ThreadPoolExecutor(1) as pool:
        feeding = pool.submit(_feed, source, writing)
        try:
            with open(reading, "rb") as pipe, pysam.AlignmentFile(pipe, check_sq=False) as file:
                for done, read in enumerate(file.fetch(until_eof=True), 1):  # noqa: B007
                    if not read.is_secondary and not read.is_supplementary:
                        yield Record(read.query_name or "", read.get_forward_sequence() or "")
        except (OSError, ValueError) as error:
            feeding.result()
            hint = "; is its reference at hand (REF_PATH)?" if source.kind is Kind.CRAM else ""
            cause = f"record {done + 1}: unreadable {source.kind.value} ({error}){hint}"
            raise InputError(source.name, cause) from None
        feeding.result()
