import json

import numpy as np
import pytest
from pytest import approx

import plain
from compare import distance
from plain import DATA, same_dna, sequences
from published import READ_SETS
from quasm.genome.dna import CODES, Batch, Record, reverse_complement
from quasm.genome.overlapping.overlaps import best_chains, noisy_overlaps
from quasm.genome.polishing.hmm_edits import DELETE, ErrorRates, edit_gains
from quasm.problems.overlap.encode import encode_overlap
from quasm.problems.overlap.published import longest_overlap
from simulate import fasta, fastq, mutate, random_dna, sample_reads

GENOMES = {4: "ATGGCGTGCAATGGCGTGC", 5: "ATGACCAACAACCTCGGGCCCTGACGCCTACGCTCCTGGC"}


def assemble(pipe, reads, encode="", solve="", decode=""):
    return pipe(
        f"encode overlap {encode}", f"solve {solve}", f"decode {decode}", stdin=fastq(reads)
    )


def jumbled(rng, reads):
    return [reverse_complement(r) if rng.random() < 0.5 else str(r) for r in rng.permutation(reads)]


def test_exact_overlaps_match_their_definition(rng):
    for _ in range(200):
        a, b = ("".join(rng.choice(list("AC"), rng.integers(1, 9))) for _ in "ab")
        assert longest_overlap(a, b) == max(
            n for n in range(9) if n <= len(b) and a.endswith(b[:n])
        )


@pytest.mark.parametrize("size", READ_SETS)
def test_the_published_minimum_is_the_true_order(size):
    reads, energy = READ_SETS[size]
    (part,) = encode_overlap(
        [Record(str(i), read) for i, read in enumerate(reads)], paper=True
    ).parts
    least, best = plain.minima(part)
    assert least == approx(energy) and best.tolist() == [np.eye(size - 1).ravel().tolist()]


@pytest.mark.parametrize("variant", ["standard", "tr", "so"])
@pytest.mark.parametrize("size", GENOMES)
def test_falqon_assembles_the_published_reads(pipe, size, variant):
    out = assemble(pipe, READ_SETS[size][0], "--paper", f"--method falqon --variant {variant}")
    assert sequences(out) == [GENOMES[size]]


def test_short_exact_reads_need_no_order_or_strand(pipe, rng):
    (contig,) = sequences(assemble(pipe, jumbled(rng, READ_SETS[5][0])))
    assert same_dna(contig, GENOMES[5])


@pytest.mark.parametrize("encode", ["", "--all-reads"])
def test_five_noisy_reads_on_mixed_strands(pipe, rng, encode):
    genome = random_dna(rng, 7000)
    reads = [
        mutate(rng, genome[start : start + 3000], 0.02, 0.03) for start in range(0, 5000, 1000)
    ]
    (contig,) = sequences(assemble(pipe, jumbled(rng, reads), encode, "--method falqon"))
    assert distance(genome, contig) < 0.07 * len(genome)


def test_a_line_and_a_circle_among_chimeric_and_unrelated_reads(pipe, write, rng):
    line, circle = random_dna(rng, 9000), random_dna(rng, 6000)
    reads = sample_reads(rng, line, 20, 2000, 0.02, 0.03)
    reads += sample_reads(rng, circle, 20, 2000, 0.02, 0.03, circular=True)
    reads += [line[1000:2500] + circle[2000:3500], random_dna(rng, 3000)]
    out = assemble(pipe, reads, decode=f"--reads {write('r.fq', fastq(reads))}")
    first, second = sequences(out)
    assert distance(line, first) < 30 and "circular" not in out.split("\n")[0]
    assert "circular=true" in out and abs(len(second) - 6000) <= 3


def test_the_users_overlaps_give_the_same_layout(pipe, refused, write, rng):
    reads = sample_reads(rng, random_dna(rng, 6000), 12, 2000, 0.02, 0.02)
    paf = "".join(
        f"r{q + 1}\t{len(reads[q])}\t{a}\t{b}\t{'+-'[flip]}\t"
        f"r{t + 1}\t{len(reads[t])}\t{c}\t{d}\t9\t9\t0\ttp:A:S\n"
        for q, a, b, t, c, d, flip in np.transpose(noisy_overlaps(reads)).tolist()
    )
    assert assemble(pipe, reads, f"--paf {write('o.paf', paf)}") == assemble(pipe, reads)
    assert "o.paf:1: no read" in refused("encode overlap --paf o.paf", stdin=fastq(reads[1:]))


def test_one_read_duplicates_and_strangers(pipe, quasm, rng):
    one, other = random_dna(rng, 900), random_dna(rng, 800)
    assert sequences(assemble(pipe, [one])) == [one]
    assert sequences(assemble(pipe, [one, one, reverse_complement(one)])) == [one]
    assert sequences(assemble(pipe, [one, other])) == [one, other]
    assert "no two reads overlap" in quasm("encode overlap", stdin=fastq([one, other])).err


def test_layout_minima_are_feasible(rng):
    genome = random_dna(rng, 150)
    records = [Record(str(at), genome[at : at + 60]) for at in range(0, 100, 15)]
    (part,) = encode_overlap(records, all_reads=True).parts
    (best,) = plain.minima(part)[1]
    assert part.is_feasible(best) and best.sum() == len(records) - 1


def test_the_published_model_refuses_many_reads(refused, rng):
    reads = fasta({str(i): random_dna(rng, 30) for i in range(1000)})
    assert "leave out --paper" in refused("encode overlap --paper", stdin=reads)


def test_chains_match_the_full_recurrence(rng):
    anchors = np.column_stack(
        [np.zeros(20, int), np.sort(rng.integers(0, 300, 20)), rng.integers(0, 300, 20)]
    )
    expected = []
    for _, x, y in anchors:
        ways = (
            score + min(x - u, y - v, 15) - 0.1 * abs(x - u - y + v)
            for score, (_, u, v) in zip(expected, anchors, strict=False)
            if u < x and v < y
        )
        expected.append(max([15, *ways]))
    assert best_chains(anchors)[0] == approx(expected)


def test_edit_gains_are_likelihood_ratios(rng):
    rates, text = ErrorRates(0.06, 0.08, 0.1), random_dna(rng, 9)
    read = mutate(rng, text, 0.1, 0.2)

    def likelihood(template):
        table = np.zeros((len(template) + 1, len(read) + 1))
        for j, i in np.ndindex(table.shape):
            step = (
                (0.76 if template[j - 1] == read[i - 1] else 0.02) * table[j - 1, i - 1]
                if i and j
                else 0
            )
            table[j, i] = (
                (i + j == 0) + step + (j and 0.1 * table[j - 1, i]) + (i and 0.02 * table[j, i - 1])
            )
        return table[-1, -1]

    pieces = Batch.of([read])
    gains = edit_gains(
        CODES[list(text.encode())], pieces._replace(letters=CODES[pieces.letters]), rates
    )
    for place, edit in np.ndindex(len(text), DELETE + 1):
        edited = (
            text[:place] + "ACGT"[edit % 4] * (edit < DELETE) + text[place + (edit // 4 != 1) :]
        )
        assert np.exp(gains[place, edit]) == approx(
            np.clip(likelihood(edited) / likelihood(text), 1e-3, 1e3)
        )


def test_a_polished_assembly_as_gfa(pipe):
    samples = pipe(f"encode overlap {DATA}/long.fq.gz", "solve")
    (contig,) = sequences(pipe(f"decode --reads {DATA}/long.fq.gz", stdin=samples))
    assert contig in pipe(f"decode --reads {DATA}/long.fq.gz --format gfa", stdin=samples)
    assert distance(*sequences((DATA / "genome.truth.fa").read_text()), contig) < 30
    assert json.loads(samples)["problem"]["kind"] == "overlap"


def test_side_by_side_reads_weigh_edits_as_each_does_alone(rng):
    rates, text = ErrorRates(0.03, 0.04, 0.04), random_dna(rng, 100)
    reads = [mutate(rng, text, 0.03, 0.06) for _ in range(11)]

    def gains(some):
        pieces = Batch.of(some)
        coded = pieces._replace(letters=CODES[pieces.letters])
        return edit_gains(CODES[list(text.encode())], coded, rates)

    assert gains(reads) == approx(sum(gains([read]) for read in reads), abs=1e-4)
