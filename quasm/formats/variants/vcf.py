"""Write a sample's variants as VCF 4.2."""

import re
from collections.abc import Iterator, Mapping

from quasm import __version__
from quasm.errors import QuasmError
from quasm.genome.haplotypes.calls import Calls

_POLISHED = """\
##INFO=<ID=POLISHED,Number=0,Type=Flag,Description="From classical polishing, not from the solver">
"""
FIELDS = """\
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
##FORMAT=<ID=GQ,Number=1,Type=Integer,Description="Phred-scaled chance that the genotype is wrong">
##FORMAT=<ID=PS,Number=1,Type=Integer,Description="Phase set: phase is known only within one">
"""
COLUMNS = "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT"
FIGURES = "##quasm_run="
_CONTIG_NAME = re.compile(r"(?![*=])[0-9A-Za-z!#$%&*+./:;=?@^_|~-]+")


def format_vcf(
    found: list[Calls], sample: str, whole: bool = True, figures: Mapping[str, float] | None = None
) -> Iterator[str]:
    """Unless the references are `whole` sequences, their lengths are left out."""
    yield f"##fileformat=VCFv4.2\n##source=quasm {__version__}\n"
    for path, length, _ in found:
        if not _CONTIG_NAME.fullmatch(path.name) or path.name[0] == "#":
            raise QuasmError(f"VCF allows no contig named {path.name!r}; rename that path")
        yield f"##contig=<ID={path.name}" + f",length={length}" * (whole and not path.start) + ">\n"
    if figures:
        yield FIGURES + " ".join(f"{key}:{value:g}" for key, value in figures.items()) + "\n"
    yield f"{_POLISHED}{FIELDS}{COLUMNS}\t{re.sub(r'[^ -~]', '_', sample)}\n"
    for path, _, calls in found:
        first = (path.start or 0) + 1
        for variant, quality, phase_set, corrected in calls:
            alleles = list(dict.fromkeys((variant.reference, *variant.alleles)))
            reference, *others = alleles  # an IUPAC code stays, or bcftools would refuse REF
            genotype = "|".join(str(alleles.index(allele)) for allele in variant.alleles)
            score = "." if quality is None else quality
            where = f"{path.name}\t{first + variant.start}\t.\t{reference}\t{','.join(others)}"
            rest = f"\t{score}\tPASS\t{'POLISHED' if corrected else '.'}\tGT:GQ"
            if phase_set is None:
                yield f"{where}{rest}\t{genotype}:{score}\n"
            else:
                yield f"{where}{rest}:PS\t{genotype}:{score}:{first + phase_set}\n"
