"""The VCF files of single samples as one, and a table of how each went."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from quasm import __version__
from quasm.errors import InputError
from quasm.formats.sniff import Kind
from quasm.formats.streams import PathLike, open_input
from quasm.formats.tables import number_in, tsv_row
from quasm.formats.variants.vcf import COLUMNS, FIELDS, FIGURES

Site = tuple[str, int, str]  # contig, position and reference allele
_POLISHED = '##FORMAT=<ID=PO,Number=1,Type=Integer,Description="1 if from classical polishing">\n'
_MULTIQC = """\
# id: quasm
# section_name: quasm
# description: Each sample's walk through the graph. Polishing is classical.
# plot_type: table
"""


class Call(NamedTuple):
    alleles: list[str]
    quality: str
    phase_set: str
    polished: bool


@dataclass
class Called:
    """One sample's file."""

    file: str
    sample: str = ""
    contigs: dict[str, str] = field(default_factory=dict)  # their header lines
    figures: dict[str, str] = field(default_factory=dict)
    calls: dict[Site, Call] = field(default_factory=dict)

    @property
    def ploidy(self) -> int:
        stated = self.figures.get("ploidy", "")
        seen = max((len(call.alleles) for call in self.calls.values()), default=1)
        return int(stated) if re.fullmatch("[1-8]", stated) else seen


def _call(cells: list[str]) -> tuple[Site, Call]:
    """Raises ValueError or LookupError if it is none."""
    contig, place, _, reference, others, _, _, info, keys, values = cells
    given, alleles = (
        dict(zip(keys.split(":"), values.split(":"), strict=False)),
        [reference, *others.split(",")],
    )
    if not re.fullmatch(r"\d{1,15}", place) or not re.fullmatch(r"\d+(\|\d+)*", given["GT"]):
        raise ValueError
    chosen = [alleles[int(number)] for number in given["GT"].split("|")]
    call = Call(chosen, given.get("GQ", "."), given.get("PS", "."), "POLISHED" in info)
    return (contig, int(place), reference), call


def read_called(path: PathLike) -> Called:
    with open_input(path) as source:
        source.expect("the VCF of `quasm decode`", Kind.VCF)
        found = Called(source.name)
        for number, line in source.lines():
            cells = [cell.strip() for cell in line.strip().split("\t")]
            if contig := re.match(r"##contig=<ID=([^,>]+)", line):
                found.contigs[contig[1]] = line.strip()
            elif line.startswith(FIGURES):
                found.figures = dict(re.findall(r"(\w+):(\S+)", line))
            elif line.startswith("#CHROM") and len(cells) == 10 and not found.sample:
                found.sample = cells[9]
            elif line.strip() and not line.startswith("##"):
                try:
                    site, call = _call(cells)
                    found.contigs[site[0]]
                except (ValueError, LookupError):
                    cause = "is not one sample's line, as `quasm decode --format vcf` writes it"
                    raise InputError(source.name, cause, number) from None
                found.calls[site] = call
    if not found.sample:
        raise InputError(found.file, "has no #CHROM line; was it cut short?")
    return found


def check_cohort(cohort: Sequence[Called]) -> None:
    files: dict[str, Called] = {}
    for own in cohort:
        if (other := files.setdefault(own.sample, own)) is not own:
            cause = f"its sample is {own.sample!r}, like that of {other.file}; give map a --sample"
            raise InputError(own.file, cause)
        for name, line in own.contigs.items():
            if cohort[0].contigs.get(name, line) != line or own.contigs.keys().isdisjoint(
                cohort[0].contigs
            ):
                raise InputError(own.file, f"is against another reference than {cohort[0].file}")


def _columns(own: Called, sites: list[Site], alleles: dict[Site, list[str]]) -> Iterator[str]:
    """A sample has the reference's allele where it has no variant, and no call under another."""
    spans: dict[str, list[tuple[int, int]]] = {contig: [] for contig in own.contigs}
    for contig, start, reference in sorted(own.calls):
        spans[contig].append((start, start + len(reference)))
    same, unknown = ("|".join(mark * own.ploidy) for mark in "0.")
    for site in sites:
        contig, start, reference = site
        if call := own.calls.get(site):
            genotype = "|".join(str(alleles[site].index(allele)) for allele in call.alleles)
            yield f"{genotype}:{call.quality}:{call.phase_set}:{call.polished:d}"
        elif contig not in spans:
            yield unknown
        else:
            before = bisect_left(spans[contig], (start + len(reference), 0))
            yield unknown if before and spans[contig][before - 1][1] > start else same


def format_cohort(cohort: Sequence[Called]) -> Iterator[str]:
    contigs = {name: line for own in cohort for name, line in own.contigs.items()}
    alleles: dict[Site, list[str]] = {}
    for site, call in (item for own in cohort for item in own.calls.items()):
        alleles[site] = list(dict.fromkeys([*alleles.get(site, site[2:]), *call.alleles]))
    order = {name: number for number, name in enumerate(contigs)}
    sites = sorted(alleles, key=lambda site: (order[site[0]], site))
    yield f"##fileformat=VCFv4.2\n##source=quasm {__version__}\n"
    yield from (f"{line}\n" for line in contigs.values())
    yield FIELDS + _POLISHED + "\t".join([COLUMNS, *(own.sample for own in cohort)]) + "\n"
    for site, *cells in zip(sites, *(_columns(own, sites, alleles) for own in cohort), strict=True):
        where = f"{site[0]}\t{site[1]}\t.\t{site[2]}\t{','.join(alleles[site][1:]) or '.'}"
        yield "\t".join([where, ".", "PASS", ".", "GT:GQ:PS:PO", *cells]) + "\n"


def format_quality(cohort: Sequence[Called], missing: Sequence[str]) -> Iterator[str]:
    """MultiQC takes it as it is, from a file whose name ends in _mqc.tsv."""
    keys = ("depth", "parts", "unsolved_parts", "circuit_parts", "bettered_parts")
    counted = ("variants", "heterozygous", "polished", "median_gq")
    yield _MULTIQC + tsv_row(("sample", "status", *keys, *counted))
    for own in cohort:
        calls = own.calls.values()
        qualities = [value for call in calls if (value := number_in(call.quality)) is not None]
        yield tsv_row(
            (
                own.sample,
                "done",
                *(own.figures.get(key) for key in keys),
                len(calls),
                sum(len(set(call.alleles)) > 1 for call in calls),
                sum(call.polished for call in calls),
                float(np.median(qualities)) if qualities else None,
            )
        )
    yield from (tsv_row((name, "failed", *[None] * len(keys + counted))) for name in missing)
