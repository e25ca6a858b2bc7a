"""Polishing corrects a draft, keeps what it cannot check, and holds only the locus's reads."""

import re

import numpy as np
import pytest

from quasm.genome.depth import recruit
from quasm.genome.dna import Batch, reverse_complement
from quasm.genome.graphs.assembly import Contig
from quasm.genome.polishing.overlay import MOST_MISMATCHES, NO_FIT, NO_HOME, K, seed_reads, survey
from quasm.genome.polishing.polish import polish, polish_contigs
from simulate import mutate, random_dna, sample_pairs, sample_reads


@pytest.fixture
def warnings(caplog, monkeypatch):
    monkeypatch.setattr(recruit.log.parent, "propagate", True)
    monkeypatch.setattr(recruit.log.parent, "handlers", [])
    return lambda: " ".join(r.message for r in caplog.records if r.levelname == "WARNING")


def polished(draft, reads):
    (contig,) = polish([Contig(draft)], [[Batch.of(reads)]])
    return contig.sequence


def test_the_survey_matches_a_plain_search(rng):
    draft = random_dna(rng, 900)
    draft += draft[100:300]
    starts = rng.integers(0, len(draft) - 100, 80)
    reads = [mutate(rng, draft[at : at + 100], 0.01) for at in starts] + [random_dna(rng, 100)]
    turned = [reverse_complement(read) if i % 2 else read for i, read in enumerate(reads)]
    found = survey(seed_reads(Batch.of(turned)), draft)
    windows = np.lib.stride_tricks.sliding_window_view(np.array(list(draft)), 100)
    for i, read in enumerate(reads):
        wrong = (windows != np.array(list(read))).sum(axis=1)
        best = np.flatnonzero(wrong == wrong.min())
        fits = wrong.min() <= MOST_MISMATCHES
        home = best[0] + 99 if len(best) == 1 and fits else NO_HOME
        assert (found.mismatches[i], found.homes[i]) == (wrong.min() if fits else NO_FIT, home)
    exact = survey(seed_reads(Batch.of([draft[400:500]] * 3)), draft).support
    assert np.flatnonzero(exact).tolist() == list(range(400 + K - 1, 499)) and exact.max() == 3


def test_every_kind_of_change_is_made(rng):
    parts = [random_dna(rng, 1500) for _ in range(6)]
    draft = parts[0] + parts[1] + "CA" * 20 + parts[2] + parts[3] + parts[4] + parts[5]
    genome = mutate(rng, parts[0], 0.01, 0.003) + parts[1] + "CA" * 26 + parts[2]
    genome += random_dna(rng, 3000) + parts[4][:700] + mutate(rng, parts[4][700:], 0.15) + parts[5]
    assert polished(draft, sample_reads(rng, genome, 30)) == genome


def test_reads_of_other_copies_do_not_change_a_repeat(rng):
    unit = random_dna(rng, 1000)
    genome = "".join(random_dna(rng, 500) + mutate(rng, unit, 0.01) for _ in range(15))
    assert polished(genome, sample_reads(rng, genome, 25)) == genome


def test_each_haplotype_gets_its_own_variants(rng):
    one = random_dna(rng, 3000)

    def changed(text, *places):
        return "".join(mutate(rng, base, 1) if i in places else base for i, base in enumerate(text))

    other = changed(one, *range(200, 3000, 500))
    genomes = [changed(one, 950, 1990), changed(other, 450, 1500, 2480)]
    pairs = [pair for genome in genomes for pair in sample_pairs(rng, genome, 20)]
    files = [[Batch.of([pair[end] for pair in pairs])] for end in (0, 1)]
    assert [c.sequence for c in polish([Contig(one), Contig(other)], files, 2)] == genomes


@pytest.mark.parametrize("depth", [1, 3, 6])
def test_few_reads_do_no_harm(rng, depth):
    genome = random_dna(rng, 8000)
    assert polished(genome, sample_reads(rng, genome, depth)) == genome


def test_what_no_read_reaches_is_kept_and_counted(rng, warnings):
    genome = random_dna(rng, 6000)
    reads = [genome[at : at + 150] for at in range(0, 2851, 5)]
    assert polished(genome, reads) == genome and re.search(
        "left 3,0[0-4]. of 6,000 bases unpolished", warnings()
    )


def test_long_reads_of_something_else_leave_the_draft(rng, warnings):
    genome = random_dna(rng, 3000)
    assert polished(genome, sample_reads(rng, random_dna(rng, 3000), 10, 1500, 0.03)) == genome
    assert polished(genome, sample_reads(rng, random_dna(rng, 3000), 10)) == genome
    assert warnings().count("left 3,000 of 3,000 bases") == 2 and "changed" not in warnings()


def test_another_samples_reads_draw_a_warning(rng, warnings):
    genome = random_dna(rng, 5000)
    assert polished(genome, sample_reads(rng, genome, 30)) == genome and not warnings()
    polished(genome, sample_reads(rng, mutate(rng, genome, 0.03), 30))
    assert "another sample" in warnings()


@pytest.mark.parametrize(
    "adapter", ["AGATCGGAAGAGCACACGTCTGAACTCC", "GGTTCACCAGTTGACCATTGGACAGTCA"]
)
def test_adapters_and_uneven_depth_do_no_harm(rng, adapter):
    genome = random_dna(rng, 4000)
    pieces = sample_reads(rng, genome, 40, 120) + sample_reads(rng, genome[1000:2000], 400, 120)
    pieces += [genome[-size:] for size in range(60, 120, 4)]
    pieces += [reverse_complement(genome[-size:]) for size in range(60, 120, 4)]
    assert polished(genome, [(piece + adapter + "G" * 150)[:150] for piece in pieces]) == genome


def test_a_whole_genome_streams_past_and_mates_are_kept(rng, monkeypatch):
    monkeypatch.setattr(recruit, "CHUNK", 100_000)
    draft, held = random_dna(rng, 3000), []
    locus = draft[:1500] + random_dna(rng, 300) + draft[1500:]
    genome = random_dna(rng, 15_000) + locus + random_dna(rng, 15_000)
    pairs = sample_pairs(rng, genome, 25)
    files = [
        [Batch.of([p[end] for p in pairs[i : i + 100]]) for i in range(0, len(pairs), 100)]
        for end in (0, 1)
    ]
    real = recruit._are_mates
    monkeypatch.setattr(recruit, "_are_mates", lambda *a: held.append(len(a[1].starts)) or real(*a))
    assert polish_contigs([Contig(draft)], files).contigs == [Contig(locus)]
    assert held[0] < 0.15 * 2 * len(pairs)


def test_reads_past_the_depth_that_is_held_are_sampled(rng, monkeypatch):
    monkeypatch.setattr(recruit, "ROOM", 0)
    draft = random_dna(rng, 2000)
    genome = draft[:900] + draft[905:]
    found = polish_contigs([Contig(draft)], [[Batch.of(sample_reads(rng, genome, 400))]])
    assert found.contigs == [Contig(genome)] and 20 < np.median(found.support[0]) < recruit.DEEPEST


@pytest.mark.parametrize("seed", range(4))
def test_a_heterozygous_inversion_folds_no_contig_back(seed):
    rng = np.random.default_rng(seed)
    left, middle, right = (random_dna(rng, size) for size in (1500, 400, 1100))
    genomes = left + middle + right, left + reverse_complement(middle) + right
    reads = [read for genome in genomes for read in sample_reads(rng, genome, 20, errors=0)]
    for contig in polish([Contig(genomes[0])] * 2, [[Batch.of(reads)]], 2):
        assert left[100:] in contig.sequence and right[:-100] in contig.sequence
