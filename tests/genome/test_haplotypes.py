"""A sample as a mosaic of known haplotypes: sites, depth, the model and phase."""

import json
from itertools import product

import numpy as np
import pytest

import plain
from plain import DATA, sequences
from quasm.formats.graphs.gfa_depth import format_weighted, read_evidence
from quasm.genome.dna import Batch, reverse_complement
from quasm.genome.haplotypes import copying
from quasm.genome.haplotypes.panel import UNKNOWN, Panel, Site, find_panel
from quasm.genome.haplotypes.support import fit_reads, pair_costs
from quasm.genome.weigh import weigh_by_reads
from quasm.model.energy import energy_table, index_bits
from quasm.problems.tangle.encode import encode_tangle
from quasm.problems.tangle.mosaic_walks import _turns
from quasm.problems.tangle.phasing import phase_parts
from simulate import (
    fasta,
    fastq,
    fastq_pairs,
    gfa,
    mosaic,
    mutate,
    panel,
    random_dna,
    sample_pairs,
    sample_reads,
    spell,
    vcf,
    with_variants,
)

THIN = f"map {DATA}/locus.fa --vcf {DATA}/locus.vcf {DATA}/thin.fq.gz"


def with_paths(segments, paths, others=()):
    lines = (f"P\th{i}\t{walk.replace(' ', ',')}\t*\n" for i, walk in enumerate(paths))
    return gfa(segments, [*paths, *others]) + "".join(lines)


def bubbles(rng, count, between=250, allele=1):
    """Segments, and the walk that takes the alleles of a text such as "0110"."""
    segments = {f"s{i}": random_dna(rng, between) for i in range(count + 1)}
    for i in range(count):
        segments[f"a{i}_0"] = random_dna(rng, allele)
        segments[f"a{i}_1"] = mutate(rng, segments[f"a{i}_0"], 1)
    return (
        segments,
        lambda text: "s0+" + "".join(f" a{i}_{x}+ s{i + 1}+" for i, x in enumerate(text)),
    )


@pytest.fixture
def infer(pipe, write):
    def call(graph, *files, options=""):
        write("g.gfa", graph)
        names = " ".join(write(f"r{i}.fq", text).name for i, text in enumerate(files))
        return sorted(
            sequences(pipe(f"map g.gfa {names} {options}", "encode tangle", "solve", "decode"))
        )

    return call


def test_sites_lie_between_what_no_walk_can_avoid(rng):
    segments = {name: random_dna(rng, 5 if name == "m" else 40) for name in "axymprqz"}
    paths = ["a+ x+ m+ p+ r+ r+ q+ z+", "z- q- r- p- m- y- a-", "p+ r+ q+"]
    file = plain.graph_of(with_paths(segments, paths, ["a+ m+"]))
    found = find_panel(file.graph, 21)

    def named(nodes):
        return "".join(file.graph.node_name(node)[0] for node in nodes)

    assert [named(site.anchor) for site in found.sites] == ["a", "mp", "qz", ""]
    assert [list(map(named, site.alleles)) for site in found.sites] == [
        [""],
        ["x", "y"],
        ["rr", "r"],
        [""],
    ]
    assert found.carried.tolist() == [[0, 0, UNKNOWN], [0, 1, UNKNOWN], [0, 1, 1], [0, 0, UNKNOWN]]


@pytest.mark.parametrize("paths, others", [(["a+ x+ z+"], ["z+ a+"]), (["a+"], ["a+ x+ z+"])])
def test_a_circle_and_a_stray_contig_are_no_panel(rng, paths, others):
    segments = {name: random_dna(rng, 100) for name in "axz"}
    assert find_panel(plain.graph_of(with_paths(segments, paths, others)).graph, 21) is None


def test_a_read_is_held_to_each_allele(rng):
    left, right, unit = random_dna(rng, 60), random_dna(rng, 60), "CA"
    alleles = [
        left + middle + right for middle in ("G" + unit * 15, "T" + unit * 15, "G" + unit * 18)
    ]
    reads = [
        alleles[0],
        reverse_complement(alleles[2]),
        left[10:] + "T" + unit,
        left,
        random_dna(rng, 90),
    ]
    fit = fit_reads(Batch.of(alleles), Batch.of(reads), np.arange(5), 21, 5.0)
    assert fit.reads.tolist() == [0, 1, 2, 3]
    assert np.minimum(fit.edits, 1).tolist() == [[0, 1, 1], [1, 1, 0], [1, 0, 1], [0, 0, 0]]
    assert fit.weights[2] == pytest.approx([np.exp(-5), 1, np.exp(-5)])


def test_pair_costs_match_their_formula(rng):
    weights, expected = np.exp(-9 * rng.random((400, 3))), rng.random(3)
    plainly = (
        expected + expected[:, None] - np.log((weights[:, None] + weights[..., None]) / 2).sum(0)
    )
    assert pair_costs(weights, expected) == pytest.approx(plainly)


@pytest.mark.parametrize("ploidy", [1, 2])
def test_the_sum_over_mosaics_matches_a_list_of_them(rng, ploidy):
    sites = [
        Site([(2 * a,) for a in range(size)], (0,) * (i < 2)) for i, size in enumerate((2, 3, 2))
    ]
    known = Panel(sites, list("abc"), np.array([[0, 1, 1], [2, 0, UNKNOWN], [0, 0, 1]], np.int16))
    costs = [4 * rng.random((len(site.alleles),) * ploidy) for site in sites]
    chain = copying.chain_of(
        known, costs, np.tile(np.arange(3), (3, 1)), np.array([9e3, 2e4, 0]), ploidy
    )
    # One haplotype's chance of each run of alleles, over all that it could have followed.
    chances = np.zeros((2, 3, 2))
    for whom in product(range(3), repeat=3):
        moves = [
            (1 - r) * (a == b) + r / 3
            for r, a, b in zip(chain.switches[1:], whom, whom[1:], strict=False)
        ]
        rows = [chain.prior(i)[chain.classes[i, h]] for i, h in enumerate(whom)]
        chances += np.prod(moves) * np.einsum("a,b,c", *rows)
    reads = [np.exp(-cost) for cost in costs]
    if ploidy == 1:
        middle = np.einsum("abc,a,b,c->b", chances, *reads)
    else:
        middle = np.einsum("abc,def,ad,be,cf->be", chances, chances, *reads)
    found = copying.sum_over_mosaics(chain, np.zeros(3))
    assert chain.genotypes(found.genotypes, 1).ravel() == pytest.approx(
        middle.ravel() / middle.sum(), 1e-5
    )


@pytest.mark.parametrize("paths", [True, False])
@pytest.mark.parametrize("depth", [0.3, 2, 20])
def test_one_copy_is_unbiased_when_thin_and_mostly_off_the_walk(rng, depth, paths):
    segments, walk = bubbles(rng, 30, between=3000, allele=300)
    segments |= {f"big{i}": random_dna(rng, 6000) for i in range(30)}
    known = [
        walk("0" * 30),
        walk("1" * 30),
        " ".join(f"s{i}+ big{i}+" for i in range(30)) + " s30+",
    ]
    graph = plain.graph_of(with_paths(segments, known) if paths else gfa(segments, known)).graph
    reads = sample_reads(rng, spell(segments, known[0]), depth, errors=0)
    reads += sample_reads(
        rng, "".join(segments[f"big{i}"] for i in range(30)), depth / 30, errors=0
    )
    assert weigh_by_reads(graph, [[Batch.of(reads)]]).one_copy == pytest.approx(
        depth * 130 / 150, 0.08
    )


def test_haplotypes_fill_in_where_there_is_no_read(infer, rng):
    segments, walk = bubbles(rng, 40)
    known = ["".join(map(str, rng.integers(0, 2, 40))) for _ in range(3)]
    genome = spell(segments, walk(known[1]))
    reads = [genome[at : at + 150] for at in range(180, len(genome) - 150, 3 * 251)]
    assert infer(with_paths(segments, list(map(walk, known))), fastq(reads)) == [genome]


def test_a_known_haplotype_is_not_changed_by_one_wrong_read(infer, rng):
    segments, walk = bubbles(rng, 700, between=100)
    known = ["".join(map(str, rng.integers(0, 2, 700))) for _ in range(3)]
    genome = spell(segments, walk(known[0]))
    reads = [genome[at : at + 90] for at in range(55, len(genome) - 90, 101)]
    reads[300] = reads[300][:45] + segments[f"a300_{1 - int(known[0][300])}"] + reads[300][46:]
    assert infer(with_paths(segments, list(map(walk, known))), fastq(reads)) == [genome]


@pytest.mark.parametrize(
    "sample",
    [
        "a+ x+ m+ q+ r+ z+",  # crosses over inside a site
        "a+ new+ m+ p+ r+ z+",  # takes a segment that is on no path
        "a+ x+ m+ p+ r+ r+ r+ r+ z+",  # goes round more often than any
        "a+ x+ m+ p+ r- z+",  # turns a segment round
    ],
)
def test_alleles_that_no_haplotype_has_are_reached(infer, rng, sample):
    sizes = dict(a=900, x=30, y=30, new=200, m=8, p=30, q=30, r=400, z=900)
    segments = {name: random_dna(rng, size) for name, size in sizes.items()}
    known = ["a+ x+ m+ p+ r+ z+", "a+ y+ m+ q+ r+ r+ z+"]
    genome = spell(segments, sample)
    graph = with_paths(segments, known, ["a+ new+ m+", "p+ r- z+"])
    assert infer(graph, fastq(sample_reads(rng, genome, 80))) == [genome]


@pytest.mark.parametrize("depth, whole", [(40, False), (2, True)])
def test_a_sample_starts_late_only_where_many_reads_are_missing(infer, rng, depth, whole):
    segments = {name: random_dna(rng, 3000 if name == "z" else 200) for name in "abxz"}
    genome = spell(segments, "b+ z+")
    reads = [genome[at : at + 150] for at in range(0, len(genome) - 149, 150 // depth)]
    found = infer(with_paths(segments, ["a+ b+ z+", "x+ z+"]), fastq(reads))
    assert found == [segments["a"] * whole + genome]


def test_a_haplotype_with_ends_of_its_own_is_followed_to_them(infer, rng):
    segments = {name: random_dna(rng, 3000 if name == "m" else 400) for name in "axmyz"}
    graph = with_paths(segments, ["a+ m+ z+", "x+ m+ y+"])
    genome = spell(segments, "x+ m+ y+")
    assert infer(graph, fastq(sample_reads(rng, genome, 10))) == [genome]


def test_reads_that_span_a_repeat_outweigh_the_known_order(infer, rng):
    segments = {name: random_dna(rng, 60 if name == "r" else 500) for name in "arxyz"}
    genome = spell(segments, "a+ r+ y+ r+ x+ r+ z+")
    assert infer(
        with_paths(segments, ["a+ r+ x+ r+ y+ r+ z+"]), fastq(sample_reads(rng, genome, 40))
    ) == [genome]


def test_each_chromosome_has_its_walk_and_one_without_reads_has_none(infer, rng):
    segments = {name: random_dna(rng, 600) for name in "axyzbpqcde"}
    graph = with_paths(segments, ["a+ x+ z+", "a+ y+ z+", "b+ p+ c+", "b+ q+ c+", "d+ e+"])
    genomes = sorted(spell(segments, walk) for walk in ("a+ y+ z+", "b+ p+ c+"))
    reads = sample_reads(rng, genomes[0], 10) + sample_reads(rng, genomes[1], 60)
    assert infer(graph, fastq(reads)) == genomes


@pytest.fixture
def diploid(rng):
    """Two haplotypes that cross over between the known ones, out of any one read's reach."""
    segments, walk = bubbles(rng, 12, between=280)
    genomes = sorted(spell(segments, walk(text)) for text in ("001011000110", "110100111001"))
    return with_paths(segments, [walk("0" * 12), walk("1" * 12)]), genomes, segments, walk


@pytest.mark.parametrize("form", ["two files", "interleaved", "out of step", "orphans", "unnamed"])
def test_mates_phase_against_the_known_haplotypes(infer, rng, diploid, form):
    graph, genomes, *_ = diploid
    pairs = [pair for genome in genomes for pair in sample_pairs(rng, genome, 15)]
    first, second = (fastq_pairs(pairs, end).split("@p")[1:] for end in (0, 1))
    files = {
        "two files": [first, second],
        "interleaved": [[read for pair in zip(first, second, strict=True) for read in pair]],
        "out of step": [first[7:], second[:-3][::-1]],
        "orphans": [first[40:], second[40:], first[:40]],
        "unnamed": [first, [f"x{read}" for read in second]],
    }[form]
    assert (
        infer(graph, *("@p" + "@p".join(file) for file in files), options="--ploidy 2") == genomes
    )


def test_without_mates_the_known_haplotypes_decide(infer, rng, diploid):
    graph, genomes, segments, walk = diploid
    reads = [read for genome in genomes for read in sample_reads(rng, genome, 15)]
    known = sorted(spell(segments, walk(x * 12)) for x in "01")
    assert infer(graph, fastq(reads), options="--ploidy 2") == known


def test_noisy_long_reads_phase(infer, rng, diploid):
    graph, genomes, *_ = diploid
    reads = [read for genome in genomes for read in sample_reads(rng, genome, 25, 1500, 0.02, 0.02)]
    assert infer(graph, fastq(reads), options="--ploidy 2") == genomes


def test_alignments_phase(pipe, write, diploid):
    graph, genomes, _, walk = diploid
    rows = []
    for text, first in product(("001011000110", "110100111001"), list(range(0, 21, 2)) * 4):
        path = "".join(">" + step[:-1] for step in walk(text).split()[first : first + 5])
        rows.append(f"r{len(rows)}\t842\t0\t842\t+\t{path}\t842\t0\t842\t842\t842\t60\n")
    write("g.gfa", graph)
    steps = "map g.gfa --ploidy 2 --alignments -", "encode tangle", "solve", "decode"
    assert sorted(sequences(pipe(*steps, stdin="".join(rows)))) == genomes


@pytest.mark.parametrize("paths", [True, False])
def test_a_diploid_or_thin_sample_draws_a_warning(quasm, write, rng, paths):
    segments, walk = bubbles(rng, 8, between=700, allele=300)
    known = [walk("0" * 8), walk("1" * 8)]
    write("g.gfa", with_paths(segments, known) if paths else gfa(segments, known))

    def warnings(depth, *walks):
        reads = [read for own in walks for read in sample_reads(rng, spell(segments, own), depth)]
        return quasm("map g.gfa -q", write("r.fq", fastq(reads))).err

    assert "give --ploidy 2" in warnings(20, *known) and "depth is low" in warnings(0.8, known[0])
    assert warnings(30, known[0]) == ""


def test_a_large_panel_is_followed_through_a_shortlist(pipe, write, rng):
    reference, variants, carried = panel(rng, 40_000, 80, spacing=100, founders=40)
    write("ref.fa", fasta({"chr1": reference}))
    write("panel.vcf", vcf(reference, variants, carried))
    genomes = sorted(with_variants(reference, variants, carried[h]) for h in (61, 78))
    write("r.fq", fastq([read for genome in genomes for read in sample_reads(rng, genome, 4)]))
    steps = "map ref.fa panel.vcf r.fq --ploidy 2", "encode tangle", "solve", "decode"
    assert sorted(sequences(pipe(*steps))) == genomes


def test_every_minimum_of_a_mosaic_is_feasible_and_some_beat_the_start(rng, pipe):
    file = plain.graph_of(pipe(THIN))
    parts, gains = encode_tangle(file.graph, read_evidence(file)).parts, 0
    for part in parts:
        table = energy_table(part.polynomial)
        lowest = index_bits(np.flatnonzero(table <= table.min() + 1e-9), part.variables)
        assert part.constraints.satisfied(lowest).all() and part.is_feasible(part.start)
        gains += table.min() < part.polynomial.energy(part.start) - 1e-9
    assert gains and max(part.variables for part in parts) >= 8


@pytest.mark.parametrize("seed", range(12))
def test_the_phase_parts_reach_the_best_cut(seed):
    rng, size = np.random.default_rng(seed), 12
    pairs = [(a, b) for a in range(size) for b in range(a + 1, min(a + 4, size))]
    couplings = {(a, b): rng.uniform(-8, 8) for a, b in pairs if b == a + 1 or rng.random() < 0.35}

    def broken(turns):
        return sum(abs(w) for (a, b), w in couplings.items() if (turns[a] != turns[b]) != (w < 0))

    start, parts = phase_parts(size, couplings)
    tables = [energy_table(part.polynomial) for part, _ in parts]
    cuts = [
        (described, index_bits(np.array([table.argmin()]), part.variables)[0])
        for (part, described), table in zip(parts, tables, strict=True)
    ]
    sites = list(range(size))
    settled = {"anchors": sites, "heterozygous": sites, "turned": np.flatnonzero(start).tolist()}
    best = min(map(broken, product((0, 1), repeat=size)))
    assert broken(_turns(settled, cuts)) == pytest.approx(best)
    assert sum(table.min() for table in tables) == pytest.approx(best)


@pytest.mark.parametrize("method", ["anneal", "iqaoa", "qaoa --mixer xy", "falqon", "vqe", "pce"])
def test_each_method_comes_close_to_the_best_mosaic(pipe, method):
    model = pipe(THIN, "encode tangle")

    def energy(name):
        parts = json.loads(pipe(f"solve --method {name}", stdin=model))["parts"]
        return sum(next(s["energy"] for s in part["samples"] if s["feasible"]) for part in parts)

    assert energy(method) <= 1.25 * energy("exact")


def test_the_bits_decide_the_walk(pipe, write):
    model = json.loads(write("model.json", pipe(THIN, "encode tangle")).read_text())

    def decoded(choice):
        rows = []
        for part in model["parts"]:
            chosen = {group[choice] for group in part["constraints"]["one_hot"]}
            rows.append(
                part["name"] + "\t" + "".join("01"[i in chosen] for i in range(part["variables"]))
            )
        return pipe("decode --model model.json", stdin="\n".join(rows))

    assert decoded(0) != decoded(1)


def test_the_sites_survive_the_file_and_damage_is_named(rng, diploid, refused, capfd):
    graph, genomes, *_ = diploid
    file = plain.graph_of(graph)
    reads = Batch.of([read for genome in genomes for read in sample_reads(rng, genome, 9, 400)])
    evidence = weigh_by_reads(file.graph, [[reads]], ploidy=2)
    text = "".join(format_weighted(file, evidence))
    again = read_evidence(plain.graph_of(text))
    assert again.panel.sites == evidence.panel.sites and again.fragments == evidence.fragments
    assert (again.panel.carried == evidence.panel.carried).all() and evidence.fragments
    assert all(
        np.allclose(a, b, atol=0.006) for a, b in zip(again.costs, evidence.costs, strict=True)
    )
    capfd.readouterr()
    lines = text.splitlines(keepends=True)
    at = next(i for i, line in enumerate(lines) if line.startswith("# site")) + 3
    cut = "".join([*lines[:at], lines[at].rpartition(",")[0] + "\n", *lines[at + 1 :]])
    assert f"stdin:{at + 1}: this line of `quasm map` is damaged" in refused(
        "encode tangle", stdin=cut
    )
    moved = "".join([*lines[:2], *lines[3:], lines[2]])
    assert "does not fit the graph" in refused("encode tangle", stdin=moved)


@pytest.mark.parametrize("options", ["--encoding flow", "--encoding binary", "--depth 25"])
def test_the_other_encodings_still_take_a_graph_with_paths(pipe, write, rng, options):
    segments, walk = bubbles(rng, 3, allele=200)
    genome = spell(segments, walk("010"))
    write("g.gfa", with_paths(segments, [walk("000"), walk("111")]))
    write("r.fq", fastq(sample_reads(rng, genome, 30)))
    model = pipe("map g.gfa r.fq", f"encode tangle {options}")
    assert json.loads(model)["problem"]["encoding"] != "haplotypes"
    assert sequences(pipe("solve", "decode", stdin=model)) == [genome]


def test_the_report_names_the_haplotypes_followed(pipe, write, rng):
    reference, variants, carried = panel(rng, 8000, 4, founders=50)
    write("ref.fa", fasta({"chr1": reference}))
    write("panel.vcf", vcf(reference, variants, carried))
    genome = with_variants(reference, variants, mosaic(rng, carried[2:3], 0))
    write("r.fq", fastq(sample_reads(rng, genome, 10)))
    page = pipe("map ref.fa panel.vcf r.fq", "encode tangle", "solve", "report --format svg")
    assert "donor2#1" in page and "donor1#" not in page
