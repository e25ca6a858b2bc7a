"""The seeded simulator behind this folder. Run it to write the files again; tests import it."""

import gzip
from itertools import pairwise
from pathlib import Path

import numpy as np

from quasm.genome.dna import reverse_complement

FOLDER = Path(__file__).parent


def random_dna(rng, length):
    return "".join(rng.choice(list("ACGT"), length))


def mutate(rng, sequence, substitutions, indels=0.0, letters="ACGT"):
    """A copy with these shares of its letters changed, and inserted or deleted."""
    changed = list(sequence)
    for at in np.flatnonzero(rng.random(len(sequence)) < substitutions):
        changed[at] = rng.choice([letter for letter in letters if letter != sequence[at]])
    for at in np.flatnonzero(rng.random(len(sequence)) < indels):
        changed[at] = "" if rng.random() < 0.5 else changed[at] + rng.choice(list(letters))
    return "".join(changed)


def sample_reads(rng, genome, depth, length=150, errors=0.002, indels=0.0, circular=False):
    """Reads from both strands. Those that overhang a linear genome's ends are cut short."""
    reads = []
    text, first = (genome * 2, 0) if circular else (genome, -length // 2)
    stop = len(genome) if circular else len(genome) + first
    for start in rng.integers(first, stop, round(depth * len(genome) / length)):
        read = mutate(rng, text[max(start, 0) : start + length], errors, indels)
        reads.append(reverse_complement(read) if rng.random() < 0.5 else read)
    return reads


def fastq(reads):
    return "".join(f"@r{i}\n{read}\n+\n{'I' * len(read)}\n" for i, read in enumerate(reads, 1))


def fasta(sequences):
    return "".join(f">{name}\n{sequence}\n" for name, sequence in sequences.items())


def spell(segments, walk):
    """The sequence of a walk written like "a+ b- c+"."""
    steps = ((segments[step[:-1]], step[-1]) for step in walk.split())
    return "".join(text if strand == "+" else reverse_complement(text) for text, strand in steps)


def gfa(segments, walks, depths=None):
    """A graph with the links that the walks use."""
    links = {}
    for steps in (walk.split() for walk in walks):
        for a, b in pairwise(steps):
            links[f"L\t{a[:-1]}\t{a[-1]}\t{b[:-1]}\t{b[-1]}\t0M\n"] = None
    tags = {name: f"\tDP:f:{depth:.1f}" for name, depth in (depths or {}).items()}
    lines = (f"S\t{name}\t{text}{tags.get(name, '')}\n" for name, text in segments.items())
    return "H\tVN:Z:1.0\n" + "".join(lines) + "".join(links)


def pangenome(rng):
    """Segments, two known haplotypes, and a sample's walk that is neither.

    There are two bubbles, a tandem repeat and an inversion. The sample has private variants at
    every join of these, so that no k-mer across a link gives the answer away.
    """
    sizes = {"a": 700, "b1": 140, "c": 600, "rep": 180, "d": 600, "inv": 250, "e": 600}
    segments = {
        name: random_dna(rng, size) for name, size in (sizes | {"ins": 120, "f": 700}).items()
    }
    segments["b2"] = mutate(rng, segments["b1"], 0.04)
    known = ["a+ b1+ c+ rep+ d+ inv+ e+ ins+ f+", "a+ b2+ c+ rep+ rep+ d+ inv- e+ f+"]
    return segments, known, "a+ b2+ c+ rep+ rep+ rep+ d+ inv- e+ ins+ f+"


def pangenome_sample(rng):
    """The graph's text, and the sample's genome."""
    segments, known, walk = pangenome(rng)
    own = {name: mutate(rng, text, 0.002) for name, text in segments.items()}
    for name, at in (("a", -3), ("c", 2), ("d", -12), ("e", 12), ("e", -3), ("f", 2)):
        own[name] = own[name][:at] + mutate(rng, own[name][at], 1) + own[name][at + 1 :]
    return gfa(segments, known), spell(own, walk)


def looped_sample(rng, loops=5):
    """As `pangenome_sample`, and then a repeat that a read barely spans, with loops between its
    copies. The sample takes them in an order of its own."""
    graph, genome = pangenome_sample(rng)
    names = [f"loop{i + 1}" for i in range(loops)]
    segments = {name: random_dna(rng, 300) for name in (*names, "g")} | {
        "hub": random_dna(rng, 138)
    }

    def walk(order):
        return "hub+ " + "".join(f"{name}+ hub+ " for name in order) + "g+"

    more = gfa(segments, ["f+ " + walk(names)]).split("\n", 1)[1]
    return graph + more, genome + spell(segments, walk(rng.permutation(names)))


def fastq_pairs(pairs, end):
    """One of the two files of mates."""
    rows = enumerate((pair[end] for pair in pairs), 1)
    return "".join(f"@p{i}/{end + 1}\n{read}\n+\n{'I' * len(read)}\n" for i, read in rows)


def sample_pairs(rng, genome, depth, fragment=450, length=150):
    pieces = sample_reads(rng, genome, depth * fragment / (2 * length), fragment)
    return [(piece[:length], reverse_complement(piece)[:length]) for piece in pieces]


def panel(rng, length, haplotypes, spacing=200, founders=4):
    """A reference, its variants as (place, old, new), and which of them each haplotype carries.

    Haplotypes are mosaics of a few founders, so that neighbouring variants go together.
    """
    reference, variants = random_dna(rng, length), []
    places = np.sort(rng.choice(np.arange(200, length - 200, 10), length // spacing, replace=False))
    for at in places.tolist():
        old, kind = reference[at], rng.random()
        if kind < 0.8:
            variants.append((at, old, mutate(rng, old, 1)))
        elif kind < 0.9:
            variants.append((at, old, old + random_dna(rng, rng.integers(1, 30))))
        else:
            variants.append((at, reference[at : at + rng.integers(2, 8)], old))
    ancestors = rng.random((founders, len(variants))) < 0.4
    return reference, variants, np.array([mosaic(rng, ancestors, 0.01) for _ in range(haplotypes)])


def mosaic(rng, carried, switches):
    """A row that follows one of these at a time."""
    runs = np.cumsum(rng.random(carried.shape[1]) < switches)
    return carried[rng.integers(0, len(carried), runs[-1] + 1)[runs], np.arange(len(runs))]


def with_variants(reference, variants, carried):
    pieces, done = [], 0
    for at, old, new in (variant for variant, has in zip(variants, carried, strict=True) if has):
        pieces += [reference[done:at], new]
        done = at + len(old)
    return "".join(pieces) + reference[done:]


def vcf(reference, variants, carried, contig="chr1"):
    """Each two rows of `carried` are a sample."""
    names = "".join(f"\tdonor{i + 1}" for i in range(len(carried) // 2))
    lines = [
        f"##fileformat=VCFv4.2\n##contig=<ID={contig},length={len(reference)}>\n",
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">\n',
        f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT{names}\n",
    ]
    for (at, old, new), column in zip(variants, np.array(carried, int).T.tolist(), strict=True):
        genotypes = "".join(f"\t{a}|{b}" for a, b in zip(column[::2], column[1::2], strict=False))
        lines.append(f"{contig}\t{at + 1}\t.\t{old}\t{new}\t.\t.\t.\tGT{genotypes}\n")
    return "".join(lines)


def write(name, text):
    data = text.encode()
    (FOLDER / name).write_bytes(gzip.compress(data, mtime=0) if name.endswith(".gz") else data)


def write_pangenome(rng):
    graph, genome = looped_sample(rng)
    write("pangenome.gfa", graph)
    write("sample.truth.fa", fasta({"sample": genome}))
    write("sample.fq.gz", fastq(sample_reads(rng, genome, 30)))


def write_assembly_graph(rng):
    """A circle that passes twice through one short repeat, as an assembler would leave it."""
    segments = {
        name: random_dna(rng, size) for name, size in dict(x=900, y=700, r=90, t=60).items()
    }
    depths = dict(x=31, y=29, r=56, t=77)
    write("assembly.gfa", gfa(segments, ["x+ r+ y+ t+ t+ r+ x+"], depths))


def plastome(rng):
    """Its graph, small, with a piece that the nucleus has too; and its two isomers."""
    sizes = dict(lsc1=4000, shared=400, lsc2=4000, ir=2500, ssc=1800, nuclear1=6000, nuclear2=6000)
    segments = {name: random_dna(rng, size) for name, size in sizes.items()}
    depths = dict(lsc1=78, shared=92, lsc2=81, ir=158, ssc=79, nuclear1=12, nuclear2=11)
    circles = [f"lsc1+ shared+ lsc2+ ir+ ssc{strand} ir-" for strand in "+-"]
    walks = [f"{circles[0]} lsc1+", "nuclear1+ shared+ nuclear2+"]
    return gfa(segments, walks, depths), [spell(segments, walk) for walk in circles]


def write_plastome(rng):
    write("plastome.gfa", plastome(rng)[0])


def write_rna(rng):
    """A cloverleaf and an H-type pseudoknot, each from random stems and loops."""

    def stem():
        half = "".join(rng.choice(list("GGGCCCAU"), 6))
        return half, reverse_complement(half).replace("T", "U")

    def loop(length):
        return "".join(rng.choice(list("AAACU"), length))

    base, first, second = stem(), stem(), stem()
    arms = "".join(left + loop(5) + right + loop(2) for left, right in (stem(), stem(), stem()))
    knot = first[0] + loop(3) + second[0] + first[1] + loop(7) + second[1]
    write("rna.fa", fasta({"cloverleaf": base[0] + loop(2) + arms + base[1], "knot": knot}))


def repeat_genome(rng):
    """Three copies of a repeat that is longer than a short read. Each has a base of its own."""
    repeat, genome = random_dna(rng, 400), random_dna(rng, 1500)
    for at, size in ((100, 1200), (200, 1400), (300, 1500)):
        genome += (
            repeat[:at] + mutate(rng, repeat[at], 1) + repeat[at + 1 :] + random_dna(rng, size)
        )
    return genome


def write_reads(rng):
    genome = repeat_genome(rng)
    write("genome.truth.fa", fasta({"genome": genome}))
    write("short.fq.gz", fastq(sample_reads(rng, genome, 40, length=100)))
    write("long.fq.gz", fastq(sample_reads(rng, genome, 25, 2000, errors=0.02, indels=0.04)))


def family(rng, size, length, letters="ACDEFGHIKLMNPQRSTVWY", change=0.35):
    ancestor = "".join(rng.choice(list(letters), length))
    return {f"seq{i + 1}": mutate(rng, ancestor, change, 0.08, letters) for i in range(size)}


def evolved_family(rng, size, length, change=0.12, letters="ACDEFGHIKLMNPQRSTVWY"):
    """The rows of the true alignment of a family that grew along a random tree.

    Sites change at their own rates, mostly to a like amino acid; indels are a few letters long.
    """
    kinds = {a: own for own in ("ILMV", "FWY", "DENQ", "HKR", "AGST", "CP") for a in own}

    def site(place):
        return place, rng.choice(list(letters)), rng.gamma(1.0)

    def child(sites):
        sites, time = list(sites), change * rng.exponential()
        for at in np.flatnonzero(rng.random(len(sites)) < [time * s[2] for s in sites]):
            place, letter, rate = sites[at]
            like = set(kinds[letter]) & set(letters) if rng.random() < 0.6 else letters
            sites[at] = place, rng.choice(sorted(like)), rate
        for _ in range(rng.poisson(0.03 * time * len(sites))):
            at, count = rng.integers(1, len(sites)), rng.geometric(0.4)
            if rng.random() < 0.5:
                del sites[at : at + count]
            else:
                places = np.sort(rng.uniform(sites[at - 1][0], sites[at][0], count))
                sites[at:at] = map(site, places)
        return sites

    leaves = [list(map(site, range(length)))]
    while len(leaves) < size:
        parent = leaves.pop(rng.integers(len(leaves)))
        leaves += [child(parent), child(parent)]
    columns = sorted({place for sites in leaves for place, *_ in sites})
    rows = ({place: letter for place, letter, _ in sites} for sites in leaves)
    return {f"seq{n}": "".join(row.get(c, "-") for c in columns) for n, row in enumerate(rows, 1)}


def write_family(rng):
    write("family.fa", fasta(family(rng, 5, 60)))


def write_locus(rng):
    """A panel, and two people from outside it: one read thinly, and a diploid read well."""
    reference, variants, carried = panel(rng, 40_000, 12, founders=8)
    write("locus.fa", fasta({"chr1": reference}))
    write("locus.vcf", vcf(reference, variants, carried))
    thin, *pair = (with_variants(reference, variants, mosaic(rng, carried, 0.06)) for _ in range(3))
    write("thin.truth.fa", fasta({"thin": thin}))
    write("thin.fq.gz", fastq(sample_reads(rng, thin, 0.3)))
    pair = [mutate(rng, genome, 0.0002) for genome in pair]
    write("diploid.truth.fa", fasta(dict(zip(("one", "other"), pair, strict=True))))
    pairs = [mates for genome in pair for mates in sample_pairs(rng, genome, 12)]
    for end in (0, 1):
        write(f"diploid_{end + 1}.fq.gz", fastq_pairs(pairs, end))


def write_cohort(folder, size, rng):
    """Diploids from outside one panel, with a spreadsheet's CSV of them. Returns their genomes."""
    reference, variants, carried = panel(rng, 20_000, 12, founders=8)
    (folder / "locus.fa").write_text(fasta({"chr1": reference}))
    (folder / "locus.vcf").write_text(vcf(reference, variants, carried))
    rows, genomes = ["Sample,Reference,VCF,Ploidy,FASTQ 1,FASTQ 2"], {}
    for name in (f"donor {number + 1}" for number in range(size)):
        genomes[name] = [
            with_variants(reference, variants, mosaic(rng, carried, 0.06)) for _ in "ab"
        ]
        for lane in (1, 2):
            pairs = [mates for own in genomes[name] for mates in sample_pairs(rng, own, 5)]
            files = [f"{name}_L{lane}_R{end}.fq" for end in (1, 2)]
            for end, file in enumerate(files):
                (folder / file).write_text(fastq_pairs(pairs, end).replace("@", f"@L{lane}"))
            rows.append(",".join([name, "locus.fa", "locus.vcf", "2", *files]))
    (folder / "sheet.csv").write_text("\ufeff" + "\r\n".join(rows) + "\r\n")
    return genomes


# With these seeds the solver has something to decide, as the examples are meant to show.
WRITERS = {
    write_pangenome: 28,
    write_assembly_graph: 1,
    write_plastome: 1,
    write_rna: 11,
    write_reads: 12,
    write_family: 31,
    write_locus: 5,
}

if __name__ == "__main__":
    for writer, seed in WRITERS.items():
        writer(np.random.default_rng(seed))
