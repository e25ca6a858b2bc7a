"""Large seeded inputs, made with NumPy since the test simulator would take minutes."""

import numpy as np

from simulate import gfa, spell

LETTERS = np.frombuffer(b"ACGT", np.uint8)


def dna(rng, length):
    return LETTERS[rng.integers(0, 4, length)].tobytes().decode()


def write_reads(path, rng, genome, depth, length, errors):
    codes = np.searchsorted(LETTERS, np.frombuffer(genome.encode(), np.uint8)).astype(np.uint8)
    with path.open("wb") as file:
        for starts in np.array_split(
            rng.integers(0, len(genome) - length, len(genome) * depth // length), 20
        ):
            reads = np.lib.stride_tricks.sliding_window_view(codes, length)[starts]
            wrong = rng.random(reads.shape, np.float32) < errors
            reads[wrong] ^= rng.integers(1, 4, wrong.sum(), np.uint8)
            reads[::2] = 3 - reads[::2, ::-1]
            rows = zip(starts.tolist(), LETTERS[reads], strict=True)
            file.writelines(
                b"@%d\n%s\n+\n%s\n" % (at, row.tobytes(), b"I" * length) for at, row in rows
            )


def write_pangenome(folder, bases):
    """A bubble, an inversion or a tandem repeat every 750 bases; returns the sample's length."""
    rng, segments, walks = np.random.default_rng(0), {}, [[], [], []]
    for site in range(bases // 750):
        segments |= {
            f"u{site}": dna(rng, 600),
            f"a{site}": dna(rng, 150),
            f"b{site}": dna(rng, 150),
        }
        other = rng.choice([f"b{site}+", f"b{site}+", f"a{site}-", f"a{site}+ a{site}+"])
        for walk, allele in zip(
            walks, (f"a{site}+", other, rng.choice([f"a{site}+", other])), strict=True
        ):
            walk += [f"u{site}+", str(allele)]
    *known, sample = map(" ".join, walks)
    (folder / "graph.gfa").write_text(gfa(segments, known))
    write_reads(folder / "reads.fq", rng, genome := spell(segments, sample), 20, 150, 0.002)
    return len(genome)
