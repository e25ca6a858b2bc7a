"""Run the Snakemake cohort on simulated samples, and hold it to their genomes.

    check_cohort.py FOLDER [SAMPLES]

The first run is killed halfway. In the second one sample is damaged, and in the third mended.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import edlib
import numpy as np
import pysam.bcftools

ROOT = Path(__file__).resolve().parent.parent
sys.path.append(str(ROOT / "test-data"))


def start():
    snakefile = ROOT / "workflows" / "snakemake" / "Snakefile"
    config = ["samples=sheet.csv", "shards=1", "solve=--method=auto"]
    command = ["snakemake", "cohort", "-s", snakefile, "--cores", "2", "--config", *config]
    with Path("snakemake.log").open("a") as log:
        return subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)


def merged_samples():
    header = pysam.bcftools.view("--header-only", "results/cohort/cohort.vcf.gz")
    return header.splitlines()[-1].split("\t")[9:]


def genotypes(path, sample):
    """The sample's alleles, wherever one is not the reference's."""
    with pysam.VariantFile(path) as file:
        calls = ((row.pos, row.ref, row.samples[sample].alleles) for row in file)
        return {(pos, ref, own) for pos, ref, own in calls if set(own) - {ref, None}}


def main(folder, size):
    from compare import distance
    from simulate import write_cohort

    pysam.set_verbosity(0)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    os.chdir(folder)
    genomes = write_cohort(Path(), size, np.random.default_rng(1))
    labels = [name.replace(" ", "_") for name in genomes]
    damaged = Path("donor 2_L1_R1.fq")
    whole = damaged.read_text()
    damaged.write_text(whole[:1000])

    run = start()
    while len(early := list(Path("results").glob("*/model.json"))) < size // 2:
        assert run.poll() is None, "the workflow ended early; see snakemake.log"
        time.sleep(0.2)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    made = {path: path.stat().st_mtime for path in early}

    assert start().wait() == 1 and merged_samples() == [labels[0], *labels[2:]]
    assert "donor_2\tfailed" in Path("results/cohort/quasm_mqc.tsv").read_text()
    damaged.write_text(whole)
    assert start().wait() == 0 and merged_samples() == labels
    assert sum(path.stat().st_mtime != when for path, when in made.items()) <= 2  # those under way
    assert "heterozygous" in Path("results/cohort/multiqc_report.html").read_text()

    pysam.bcftools.index("results/cohort/cohort.vcf.gz")
    for (name, truths), label in zip(genomes.items(), labels, strict=True):
        own = f"results/{name}/calls.vcf.gz"
        assert genotypes("results/cohort/cohort.vcf.gz", label) == genotypes(own, label)
        # Phase is not known throughout, so the alleles are counted over both haplotypes.
        reference = "".join(Path("locus.fa").read_text().split()[1:])
        true = sum(distance(truth, reference) for truth in truths)
        found = sum(
            edlib.align(ref, a)["editDistance"]
            for _, ref, pair in genotypes(own, label)
            for a in pair
        )
        assert abs(found - true) < 0.1 * true, (name, found, true)
    print(f"{size} samples in one VCF, after a kill and a failure")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 3)
