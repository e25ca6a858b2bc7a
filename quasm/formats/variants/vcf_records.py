"""Read a phased panel's records from VCF or BCF, through pysam."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from typing import NamedTuple

import numpy as np
import pysam

from quasm.arrays import Array
from quasm.errors import InputError
from quasm.formats.bam import piped
from quasm.formats.regions import Region, same_contig
from quasm.formats.sniff import Kind
from quasm.formats.streams import PathLike, open_input

MISSING, ABSENT = -1, -2  # an allele that was not called; the second one of a haploid
_PLAIN = re.compile(r"(?:\d\|\d\t)*")


class Row(NamedTuple):
    start: int
    end: int
    reference: str
    others: tuple[str, ...]
    alleles: Array  # two for each sample


class Records(NamedTuple):
    name: str
    samples: list[str]
    lengths: dict[str, int | None]  # as the header gives them
    rows: dict[str, list[Row]]  # by contig


def _alleles(record: pysam.VariantRecord, samples: list[str]) -> Array:
    """From the record's text, since pysam's objects cost a microsecond for each sample."""
    fields = str(record).rstrip("\n").split("\t", 9)
    if not samples or not fields[9:] or not fields[8].startswith("GT"):
        return np.full(2 * len(samples), MISSING, np.int16)
    if _PLAIN.fullmatch(fields[9] + "\t"):
        return np.frombuffer(fields[9].encode(), np.uint8)[::2].astype(np.int16) - ord("0")
    found = []
    for sample, column in zip(samples, fields[9].split("\t"), strict=True):
        called = re.split("[/|]", genotype := column.partition(":")[0].lstrip("/|"))
        if "/" in genotype and len(set(called) - {"."}) > 1:
            raise ValueError(f"{sample} is {genotype}, which is unphased; phase the panel first")
        if called[2:]:
            raise ValueError(f"{sample} is {genotype}, but a panel is haploid or diploid")
        found += [MISSING if allele == "." else int(allele) for allele in called]
        found += [ABSENT] * (2 - len(called))
    return np.array(found, np.int16)


def _within(file: pysam.VariantFile, region: Region | None) -> Iterator[pysam.VariantRecord]:
    if (
        region
        and file.index is not None
        and (contig := same_contig(region.contig, list(map(str, file.index.keys()))))
    ):
        yield from file.fetch(contig, region.start, region.stop)
        return
    for record in file:
        inside = not region or region.start < record.stop <= (region.stop or record.stop)
        if inside and (not region or same_contig(region.contig, [record.contig])):
            yield record


def read_records(path: PathLike, region: Region | None) -> Records:
    with ExitStack() as stack:
        source = stack.enter_context(open_input(path))
        source.expect("a VCF or BCF panel", Kind.VCF)
        indexed = region and any(os.path.isfile(f"{path}.{end}") for end in ("tbi", "csi"))
        pysam.set_verbosity(0)
        place, rows = "the header", dict[str, list[Row]]()
        try:
            opened = os.path.abspath(path) if indexed else stack.enter_context(piped(source))
            file = pysam.VariantFile(opened)
            stack.callback(_close, file)
            lengths = {str(name): contig.length for name, contig in file.header.contigs.items()}
            samples, place = list(file.header.samples), "the first record"
            for record in _within(file, region):
                place, others = f"{record.contig}:{record.pos}", record.alts or ()
                alleles = _alleles(record, samples)
                if alleles.max(initial=0) > len(others):
                    raise ValueError(f"a genotype names allele {alleles.max()}, which ALT lacks")
                row = Row(record.start, record.stop, record.ref or "", others, alleles)
                rows.setdefault(record.contig, []).append(row)
                place = f"the record after {place}"
        except UnicodeDecodeError:
            raise InputError(source.name, f"{place}: holds bytes that are not UTF-8 text") from None
        except (OSError, ValueError, OverflowError) as error:
            cause = error if place[:4] != "the " else "is not valid VCF; was the file cut short?"
            raise InputError(source.name, f"{place}: {cause}") from None
    return Records(source.name, samples, lengths, rows)


def _close(file: pysam.VariantFile) -> None:
    with suppress(OSError, TypeError):  # after a fault, which has been reported
        file.close()
