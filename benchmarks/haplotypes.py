"""The human MHC: haplotypes.py DATA [TABLE...]. docs/benchmarks.md gives DATA's layout."""

import gzip
import json
import resource
import sys
import tempfile
from pathlib import Path

import numpy as np

from genomes import write_reads
from quasm.formats.sequences import read_records
from quasm.genome.depth.kmers import hash_batch
from quasm.genome.dna import Batch
from simulate import fasta, mosaic, panel, vcf, with_variants
from tables import THREADS, run_chosen, shell

MHC = Path(sys.argv[1]).resolve() / "pangenome" / "mhc"
SCRATCH = tempfile.TemporaryDirectory()
FOLDER = Path(SCRATCH.name)
SITE = 15  # so many 31-mers in a row that only one haplotype holds are a heterozygous site


def kmers(path):
    texts = (record.sequence for record in read_records(path))
    return [hash_batch(Batch.of([text]), 31)[1] >> np.uint64(1) for text in texts]


def within(values, known):
    known = np.sort(known)
    return known[np.searchsorted(known, values) % len(known)] == values


def switches(truths, contigs):
    private = []
    for own, other in (truths, truths[::-1]):
        words, counts = np.unique(own, return_counts=True)
        private.append(words[(counts == 1) & ~within(words, other)])
    counts = np.zeros((2, 2), int)  # switches and sites: of all, and where the contigs differ
    for contig, other in (contigs, contigs[::-1]):
        sides = within(contig, private[0]).astype(int) - within(contig, private[1])
        firsts = np.flatnonzero(np.diff(sides, prepend=2))
        firsts = firsts[(np.diff(firsts, append=len(sides)) >= SITE) & (sides[firsts] != 0)]
        for row, kept in enumerate((firsts, firsts[~within(contig[firsts + SITE // 2], other)])):
            counts[row] += np.count_nonzero(np.diff(sides[kept])), len(kept)
    return "{:.1%} ({:.1%})".format(*counts[:, 0] / counts[:, 1])


def sequenced(names, depth):
    """The truth's file, and those of the mates."""
    stem = FOLDER / f"{'+'.join(names)}@{depth}"
    truth, reads = Path(f"{stem}.fa"), [f"{stem}_{end}.fq" for end in (1, 2)]
    if not truth.exists():
        texts = (gzip.decompress((MHC / f"{name}.fa.gz").read_bytes()) for name in names)
        truth.write_bytes(b"".join(text.strip() + b"\n" for text in texts))
        art = f"art_illumina -ss HS25 -p -l 150 -m 450 -s 40 -rs 1 -na -f {depth}"
        shell(f"{art} -i {truth} -o {stem}_")
    return truth, reads


def pipe(graph, reads, ploidy=1, method="auto", polish=False):
    steps = (
        f"map --ploidy {ploidy} {graph} {' '.join(reads)}",
        "encode tangle",
        f"solve --method {method}",
        f"decode -o {FOLDER}/out.fa" + "".join(f" --reads {file}" for file in reads if polish),
    )
    *solving, decoding = (f"quasm {step} -t {THREADS}" for step in steps)
    return " | ".join([*solving, f"tee {FOLDER}/samples.json", decoding])


def accuracy_row(names, depth, polish=False, method="auto"):
    truth, reads = sequenced(names, depth)
    shell(pipe(MHC / "graph.gfa.gz", reads, len(names), method, polish))
    truths, contigs = kmers(truth), kmers(FOLDER / "out.fa")
    wanted, found = np.unique(np.concatenate(truths)), np.concatenate(contigs)
    errors = (~within(found, wanted)).sum() + (~within(wanted, found)).sum()
    parts = json.loads((FOLDER / "samples.json").read_text())["parts"]
    best = [next(s for s in part["samples"] if s["feasible"]) for part in parts]
    gains = sum(
        s["energy"] < part["start_energy"] - 1e-6 for s, part in zip(best, parts, strict=True)
    )
    widths = (part["qubits"] or len(s["bits"]) for s, part in zip(best, parts, strict=True))
    widest = max(widths, default=0)
    case = f"{' and '.join(names)}, {depth}x" + ", polished" * polish
    phase = switches(truths, contigs) if names[1:] else ""
    return case, method, f"{errors:,}", phase, len(contigs), len(parts), widest, gains


def accuracy_rows():
    for name in ("APD", "MANN", "QBL"):
        yield from (accuracy_row([name], depth) for depth in (0.1, 0.5, 2, 20))
        yield accuracy_row([name], 20, polish=True)
    yield from (accuracy_row(["APD"], depth, method="iqaoa") for depth in (0.1, 2))
    for names in (["APD", "DBB"], ["MANN", "QBL"]):
        yield accuracy_row(names, 1)
        yield accuracy_row(names, 10, polish=True)


def cost(command):
    """Seconds on the clock and of CPU, and the megabytes of the largest process."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    seconds, megabytes, _ = shell(command)
    return seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, megabytes


def speed_row(name, own, other=None):
    ratio = f"{own[0] / other[0]:.2f}, and {own[1] / other[1]:.2f} of CPU" if other else ""
    return name, f"{own[0]:.1f}", f"{own[1]:.1f}", f"{own[2]:,.0f}", ratio


def simulated_panel(haplotypes, ploidy):
    """The pipe for a sample at 2x. The reference is one of the haplotypes."""
    rng, spacing = np.random.default_rng(0), 150 if haplotypes == 5 else 60
    reference, variants, carried = panel(rng, 2_000_000, haplotypes, spacing, min(haplotypes, 20))
    (FOLDER / "reference.fa").write_text(fasta({"chr1": reference}))
    (FOLDER / "panel.vcf").write_text(vcf(reference, variants, carried[: haplotypes // 2 * 2]))
    genomes = (
        with_variants(reference, variants, mosaic(rng, carried, 0.01)) for _ in range(ploidy)
    )
    write_reads(FOLDER / "reads.fq", rng, "".join(genomes), 2, 150, 0.002)
    return pipe(f"{FOLDER}/reference.fa --vcf {FOLDER}/panel.vcf", [f"{FOLDER}/reads.fq"], ploidy)


def speed_rows():
    graph, (_, reads) = MHC / "graph.gfa.gz", sequenced(["APD"], 20)
    shell(pipe(graph, sequenced(["APD", "DBB"], 1)[1], 2, polish=True))  # compiles the kernels
    for depth in (0.1, 0.5, 2):
        yield speed_row(f"APD, {depth}x", cost(pipe(graph, sequenced(["APD"], depth)[1])))
    yield speed_row("APD and DBB, 1x", cost(pipe(graph, sequenced(["APD", "DBB"], 1)[1], 2)))
    peer = cost(
        f"cd {FOLDER} && gzip -dc {MHC}/CHM13.fa.gz > chm13.fa"
        f" && minimap2 -t {THREADS} -ax sr chm13.fa {' '.join(reads)} | samtools sort -o reads.bam"
        " && bcftools mpileup -Ou -f chm13.fa reads.bam"
        " | bcftools call --ploidy 1 -mv -Oz -o calls.vcf.gz"
        " && bcftools index -f calls.vcf.gz"
        " && bcftools consensus -f chm13.fa -o peer.fa calls.vcf.gz"
    )
    yield speed_row("APD, 20x: minimap2, then bcftools call and consensus", peer)
    yield speed_row("APD, 20x, polished", cost(pipe(graph, reads, polish=True)), peer)
    for ploidy, kind in enumerate(("haploid", "diploid"), 1):
        few = cost(simulated_panel(5, ploidy))
        yield speed_row(f"a {kind} at 2x, panel of 5", few)
        yield speed_row(f"a {kind} at 2x, panel of 100", cost(simulated_panel(100, ploidy)), few)


TABLES = {
    "mhc": (
        [
            "Sample",
            "Method",
            "Errors",
            "Switches",
            "Contigs",
            "Parts",
            "Bits or qubits in the widest",
            "Better than their start",
        ],
        accuracy_rows,
    ),
    "mhc-speed": (["Run", "s", "CPU s", "MB", "Time over the row above"], speed_rows),
}

if __name__ == "__main__":
    run_chosen(TABLES, sys.argv[2:])
