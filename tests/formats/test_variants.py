"""Panels from VCF, reads from a region of a BAM or CRAM, and variants back out."""

import os
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pysam
import pytest
from pysam import bcftools

import plain
from plain import DATA, sequences
from quasm.formats.variants.vcf_panel import read_panel
from quasm.genome.dna import reverse_complement
from quasm.genome.graphs.graph import Walk
from quasm.genome.haplotypes.variants import find_variants
from quasm.genome.overlapping.differences import _longest_rise, differences
from simulate import fasta, fastq, gfa, mutate, panel, random_dna, sample_reads, vcf, with_variants

PAIRS = f"{DATA}/diploid_1.fq.gz {DATA}/diploid_2.fq.gz"
DIPLOID = f"map {DATA}/locus.fa --vcf {DATA}/locus.vcf {PAIRS} --ploidy 2", "encode tangle", "solve"


def consensus(write, reference, text, copies):
    """What bcftools spells from a VCF, which it must also find sorted and normalised."""
    ref, calls = str(write("own.fa", reference)), str(write("calls.vcf", text))
    normal = bcftools.norm("-f", ref, "-c", "e", calls)
    assert rows(normal) == rows(text)
    packed = pysam.tabix_index(calls, preset="vcf", force=True)
    spelled = (bcftools.consensus("-f", ref, "-H", str(h + 1), packed) for h in range(copies))
    return [sequences(own)[0] for own in spelled]


def rows(text):
    return [line.split("\t") for line in text.splitlines() if line[0] != "#"]


def spelled_paths(file):
    return {path.name: file.graph.spell(Walk(path.nodes.tolist())) for path in file.graph.paths}


def test_the_longest_rise_matches_the_plain_recurrence(rng):
    values, best = rng.integers(0, 60, 200), []
    for i, value in enumerate(values):
        best.append(1 + max((best[j] for j in range(i) if values[j] < value), default=0))
    kept = values[_longest_rise(values)]
    assert len(kept) == max(best) and (np.diff(kept) > 0).all()


def test_differences_are_the_edits_that_were_made(rng):
    old, extra = "".join(rng.choice(list("ACG"), 9000)), "T" * 700
    new = old[:2000] + "T" + old[2001:4000] + extra + old[4000:6000] + old[6900:]
    found = differences(old, new)
    assert [edit[:3] for edit in found[:2]] == [(2000, 2001, "T"), (4000, 4000, extra)]
    assert len(found) == 3 and (found[2].end - found[2].start, found[2].text) == (900, "")


@pytest.mark.parametrize("seed", range(40))
def test_variants_lie_apart_and_spell_each_haplotype(seed):
    rng = np.random.default_rng(seed)
    reference = "".join(rng.choice(["A", "A", "CA", "G", "TTT"], rng.integers(3, 900)))
    haplotypes = [mutate(rng, reference, 0.02, 0.05) + "A" * (seed % 2) for _ in range(2)]
    found = find_variants(reference, haplotypes)
    assert all(a.end <= b.start for a, b in pairwise(found))
    for copy, text in enumerate(haplotypes):
        own = [(v.start, v.reference, v.alleles[copy]) for v in found]
        assert with_variants(reference, own, [True] * len(own)) == text
    for texts, start in (((v.reference, *v.alleles), v.start) for v in found):
        assert all(texts) and (len({text[-1] for text in texts}) > 1 or not start)


@pytest.mark.parametrize("polish", ["", "--reads " + PAIRS.replace(" ", " --reads ")])
def test_bcftools_spells_our_fasta_from_our_vcf(pipe, write, polish):
    samples = pipe(*DIPLOID)
    text = pipe(f"decode --format vcf --reference chr1 {polish}", stdin=samples)
    ours = sequences(pipe(f"decode {polish}", stdin=samples))
    assert consensus(write, (DATA / "locus.fa").read_text(), text, 2) == ours
    assert "\tFORMAT\tdiploid\n" in text and ("\tPOLISHED\t" in text) == bool(polish)
    mixed = [row for row in rows(text) if len(set(row[9].split(":")[0].split("|"))) > 1]
    starts = {row[1] for row in mixed}
    assert {row[9].split(":")[2] for row in mixed} <= starts and min(int(r[5]) for r in mixed) > 3


def test_the_genotypes_and_the_phase_within_each_set_are_true(pipe):
    text = pipe(*DIPLOID, "decode --format vcf --reads " + PAIRS.replace(" ", " --reads "))
    truth = sequences((DATA / "diploid.truth.fa").read_text())
    true = find_variants(sequences((DATA / "locus.fa").read_text())[0], truth)
    assert [int(row[1]) for row in rows(text)] == [variant.start + 1 for variant in true]
    ways = {}
    for row, variant in zip(rows(text), true, strict=True):
        genotype, _, *group = row[9].split(":")
        alleles = tuple([row[3], *row[4].split(",")][int(a)] for a in genotype.split("|"))
        assert sorted(alleles) == sorted(variant.alleles)
        for name in group:
            ways.setdefault(name, set()).add(alleles == variant.alleles)
    assert 1 < len(ways) < len(true) / 4 and all(len(own) == 1 for own in ways.values())


def test_walks_are_w_lines_that_we_read_back(pipe):
    samples = pipe(*DIPLOID)
    paths = spelled_paths(plain.graph_of(pipe("decode --format gfa --sample NA1", stdin=samples)))
    ours = sequences(pipe("decode", stdin=samples))
    assert [paths["NA1#1#contig_1"], paths["NA1#2#contig_2"]] == ours


def test_a_reference_on_the_other_strand_and_with_an_offset(pipe, write, rng):
    segments = dict(a=random_dna(rng, 400), x="A", y="C", z=random_dna(rng, 300))
    lines = "W\tother\t1\tc\t0\t701\t>a>y>z\nW\tref\t0\tchr6\t1000\t1701\t<z<x<a\n"
    write("g.gfa", gfa(segments, ["a+ x+ z+", "a+ y+ z+"]) + lines)
    genome = segments["a"] + "C" + segments["z"]
    write("r.fq", fastq(sample_reads(rng, genome, 20)))
    samples = pipe("map g.gfa r.fq", "encode tangle", "solve")
    (row,) = rows(pipe("decode --format vcf --reference ref", stdin=samples))
    assert row[:5] == ["ref#0#chr6", "1301", ".", "T", "G"] and row[9].startswith("1:")
    assert sequences(pipe("decode --reference ref", stdin=samples)) == [reverse_complement(genome)]


@pytest.fixture
def locus(rng, write):
    reference, variants, carried = panel(rng, 6000, 6)
    write("ref.fa", fasta({"chr1": reference, "chr2": random_dna(rng, 500)}))
    write("panel.vcf", vcf(reference, variants, carried))
    genomes = [with_variants(reference, variants, row) for row in carried]
    write("r.fq", fastq(sample_reads(rng, genomes[3], 10)))
    return reference, genomes


@pytest.mark.parametrize("form", ["plain", "tabix", "bcf", "windows"])
def test_a_panels_paths_spell_its_haplotypes(locus, tmp_path, write, form):
    (reference, genomes), path = locus, str(tmp_path / "panel.vcf")
    if form == "tabix":
        path = pysam.tabix_index(path, preset="vcf")
    elif form == "bcf":
        bcftools.view(
            "-Ob", "-o", path := path + ".bcf", str(tmp_path / "panel.vcf"), catch_stdout=False
        )
    elif form == "windows":
        write("panel.vcf", Path(path).read_text().replace("\n", "\r\n").encode("utf-16"))
    paths = spelled_paths(read_panel(tmp_path / "ref.fa", path)[0])
    assert list(paths.values()) == [reference, *genomes] and list(paths)[2] == "donor1#2#chr1"


def test_overlapping_symbolic_and_uncalled_alleles(write):
    reference = "ACGTTGCAAGGCTTAACCGGATATCGCG"
    records = [
        "1\t.\tA\tTA,G\t.\t.\t.\tGT\t1|2\t0",
        "4\t.\tTTGCA\tT\t.\t.\t.\tGT:DP\t1|0:9\t.:3",
        "6\t.\tG\t*,C\t.\t.\t.\tGT\t1|2\t2",
        "12\t.\tC\t<DEL>\t.\t.\tEND=16\tGT\t0|0\t1",
        "20\t.\tG\t<INS>,T\t.\t.\t.\tGT\t1/1\t0",
    ]
    head = vcf(reference, [], np.zeros((4, 0))).replace(
        "#CHROM", '##INFO=<ID=END,Number=1,Type=Integer,Description="">\n#CHROM'
    )
    file, _ = read_panel(
        write("r.fa", fasta({"1": reference})),
        write("p.vcf", head + "".join(f"chr1\t{r}\n" for r in records)),
    )
    assert list(spelled_paths(file).values())[1:] == [
        "TACGT" + reference[8:],
        "GCGTTC" + reference[6:],
        "ACGTTCCAAGGC" + reference[16:],
    ]
    assert "T" in [s.sequence for s in file.graph.segments[-3:]]  # carried by none, yet there


def write_alignments(name, reference, placed, length=None, index=True):
    header = {
        "SQ": [{"SN": "chr1", "LN": length or len(reference)}],
        "RG": [{"ID": "a", "SM": "NA7"}],
    }
    mode = "wc" if name.endswith("cram") else "wb"
    with pysam.AlignmentFile(name, mode, header=header, reference_filename="ref.fa") as file:
        for number, (start, read) in enumerate(placed):
            record = pysam.AlignedSegment(file.header)
            record.query_name, record.query_sequence, record.cigarstring = (
                f"r{number}",
                read,
                "150M",
            )
            record.reference_id, record.reference_start = 0, start
            file.write(record)
    if index:
        pysam.index(name)


@pytest.mark.parametrize("name", ["all.bam", "all.cram"])
def test_a_region_of_a_whole_genome(pipe, locus, write, name):
    reference, _ = locus
    sample = (
        reference[:3000] + mutate(np.random.default_rng(0), reference[3000], 1) + reference[3001:]
    )
    write_alignments(name, reference, [(at, sample[at : at + 150]) for at in range(0, 5850, 7)])
    samples = pipe(
        f"map ref.fa --vcf panel.vcf {name} --region 1:2,001-4,000", "encode tangle", "solve"
    )
    polish = f"--reads {name} --cram-reference ref.fa"
    assert sequences(pipe(f"decode {polish}", stdin=samples)) == [sample[2000:4000]]
    text = pipe(f"decode --format vcf {polish}", stdin=samples)
    assert [row[:2] for row in rows(text)] == [["chr1", "3001"]] and "\tNA7\n" in text


@pytest.mark.parametrize(
    "old, new, cause",
    [
        (
            r"(chr1\t\d+\t\.\t)\w+",
            r"\1ACGTACGTAC",
            r"chr1:\d+: REF is ACGTACGTAC, but the reference has",
        ),
        (r"0\|1", "0/1", r"chr1:\d+: donor\d is 0/1, which is unphased"),
        (r"0\|1", "0|5", r"chr1:\d+: a genotype names allele 5"),
        ("length=6000", "length=7000", "its chr1 has 7,000 bases, but chr1 has 6,000"),
        (r"\tGT\t[^\n]*\n$", "\tGT\t0|", "the record after chr1:.* is not valid VCF"),
        (r"(?s)\nchr1\t.*", "\n", "has no record"),
    ],
)
def test_a_bad_panel_is_one_line_and_no_file(refused, locus, write, old, new, cause):
    write("bad.vcf", re.sub(old, new, Path("panel.vcf").read_text(), count=1))
    assert re.search("bad.vcf: " + cause, refused("map ref.fa --vcf bad.vcf r.fq -o out.gfa"))
    assert not os.path.exists("out.gfa")


def test_a_panel_whose_header_is_not_text_is_one_line(refused, locus):
    text = Path("panel.vcf").read_bytes()
    Path("bad.vcf").write_bytes(text.replace(b"##contig", b"##contig=<ID=\xff,length=9>\n##contig"))
    assert "bad.vcf: the header: holds bytes" in refused("map ref.fa --vcf bad.vcf r.fq")


@pytest.mark.parametrize(
    "options, region, cause",
    [
        ({"index": False}, "chr1:1-3000", "a.bam: has no index"),
        ({"length": 9000}, "chr1:1-3000", "its chr1 has 9,000 bases, not 6,000"),
        ({}, "chr1:4000-5000", "holds no read in chr1:4000-5000"),
        ({}, "chr9:1-3000", "panel.vcf: has no record in chr9:1-3000"),
    ],
)
def test_a_bad_bam_or_region_is_one_line(refused, locus, options, region, cause):
    write_alignments("a.bam", locus[0], [(5, locus[0][5:155])], **options)
    assert cause in refused(f"map ref.fa --vcf panel.vcf a.bam --region {region}")


def test_mistaken_names_and_files(pipe, refused, locus, write):
    write_alignments("a.bam", locus[0], [(5, locus[0][5:155])])
    write("g.gfa", pipe("map ref.fa panel.vcf r.fq"))
    assert "has no contig 'chr6', but chr1" in refused("map g.gfa a.bam --region chr6")
    assert "looks like a GFA graph" in refused("map g.gfa --vcf panel.vcf r.fq")
    samples = pipe("encode tangle g.gfa", "solve")
    message = refused("decode --format vcf --reference GRCh38 -o out.vcf", stdin=samples)
    assert "no path 'GRCh38'; it has chr1, donor1#1#chr1" in message and not os.path.exists(
        "out.vcf"
    )
    assert "names several haplotypes" in refused(
        "decode --format vcf --reference donor1", stdin=samples
    )
    bare = pipe(f"encode tangle {DATA}/assembly.gfa", "solve")
    assert "no P or W line" in refused("decode --format vcf", stdin=bare)


def test_each_contig_of_a_panel_is_called_or_missed_aloud(pipe, quasm, write, rng):
    panels = {name: panel(rng, 3000, 2) for name in ("chr1", "chr2")}
    write("ref.fa", fasta({name: own[0] for name, own in panels.items()}))
    first, second = (vcf(*own, contig=name) for name, own in panels.items())
    head, mark, rest = first.partition("##FORMAT")
    body = second[second.index("\nchr2\t") + 1 :]
    write("panel.vcf", f"{head}##contig=<ID=chr2>\n{mark}{rest}{body}")
    reads = [sample_reads(rng, with_variants(r, v, c[0]), 15) for r, v, c in panels.values()]
    write("both.fq", fastq(reads[0] + reads[1]))
    samples = pipe("map ref.fa panel.vcf both.fq", "encode tangle", "solve")
    called = [row[0] for row in rows(pipe("decode --format vcf", stdin=samples))]
    assert [called.count(name) for name in panels] == [own[2][0].sum() for own in panels.values()]
    assert " along=chr2" in pipe("decode", stdin=samples)
    assert "leaves out 1 walk" in quasm("decode --format vcf --reference chr1", stdin=samples).err
    mapped = quasm("map ref.fa panel.vcf", write("one.fq", fastq(reads[0])))
    assert "warning: no read lies along chr2" in mapped.err
    samples = pipe("encode tangle", "solve", stdin=mapped.out)
    assert "no walk lies along chr2" in quasm("decode --format vcf", stdin=samples).err


def test_what_overhangs_part_of_a_reference_is_no_insertion(pipe, quasm, write, rng):
    segments = {name: random_dna(rng, 400) for name in "abcd"} | dict(x="A", y="C")
    lines = "W\tref\t0\tc\t400\t1201\t>b>x>c\nW\tother\t1\tc\t0\t1601\t>a>b>y>c>d\n"
    write("g.gfa", gfa(segments, ["a+ b+ x+ c+ d+", "b+ y+ c+"]) + lines)
    write("r.fq", fastq(sample_reads(rng, "".join(map(segments.get, "abycd")), 20)))
    done = quasm("decode --format vcf", stdin=pipe("map g.gfa r.fq", "encode tangle", "solve"))
    assert [row[1:5] for row in rows(done.out)] == [["801", ".", "A", "C"]]
    assert "leaves out what lies beyond" in done.err
