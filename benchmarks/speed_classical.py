"""The energy kernels, PAGD, the annealer and `map`, each beside its peer.

Each function returns the work, the peer, our time and the peer's, having checked both answers.
"""

import shutil
import sys
import tempfile
from functools import cache
from math import log
from pathlib import Path

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler

from genomes import write_pangenome
from published import TABLE_I
from quasm.genome.depth.copy_number import evidence_from_depths
from quasm.genome.dna import Record
from quasm.genome.graphs.graph import Graph, Link, Segment
from quasm.methods.options import Options
from quasm.methods.pce.pagd import NOISE, SHARPNESS, pagd
from quasm.methods.solve import solve
from quasm.model.energy import energies
from quasm.model.moves import landscape
from quasm.model.part import Model
from quasm.problems.rna.encode import encode_rna
from quasm.problems.tangle.encode import encode_tangle
from tables import ROOT, THREADS, shell, timed

RNG = np.random.default_rng(0)


@cache
def published(name):
    (part,) = encode_rna([Record(name, TABLE_I[name][0])], paper=True).parts
    pairs = {tuple(row): weight for weight, row in part.polynomial if len(row) == 2}
    return part, dimod.BinaryQuadraticModel(
        dict(enumerate(part.polynomial.linear)), pairs, 0, "BINARY"
    )


def _energies(work, polynomial, peer, evaluate, density):
    shots = (RNG.random((4096, polynomial.variables)) < density).astype(np.uint8)
    ours, found = timed(lambda: energies(polynomial, shots), 10)
    theirs, expected = timed(lambda: evaluate(shots), 3)
    assert np.allclose(found, expected)
    return work, peer, ours, theirs


def _by_blas(polynomial):
    """In double precision, as ours; single would lose the objective beneath the penalties."""
    pairs, matrix = polynomial.select(polynomial.degrees == 2), np.diag(polynomial.linear)
    matrix[tuple(pairs.terms.T)] = pairs.coefficients

    def evaluate(shots):
        rows = shots.astype(float)
        return np.einsum("ij,ij->i", rows @ matrix, rows) + polynomial.offset

    return evaluate


def dense_energies():
    own = published("seq_745")[0].polynomial
    work = "energies of 4,096 random bitstrings, seq_745"
    return _energies(work, own, "NumPy on BLAS", _by_blas(own), 0.5)


def sparse_energies():
    own = published("seq_745")[0].polynomial
    return _energies("the same with 3% of bits set", own, "NumPy on BLAS", _by_blas(own), 0.03)


def _bit_sliced(polynomial):
    def evaluate(shots):
        columns = np.packbits(np.vstack([shots.T, np.ones(len(shots), np.uint8)]), axis=1)
        active = np.bitwise_and.reduce(columns[polynomial.terms], axis=1)
        values, kinds = np.unique(polynomial.coefficients, return_inverse=True)
        counts = [
            np.unpackbits(active[kinds == k], axis=1).sum(0, np.uint16) for k in range(len(values))
        ]
        return values @ counts + polynomial.offset

    return evaluate


def hubo_energies(peer):
    links = [Link(2 * a, 2 * b) for a in range(8) for b in ((a + 1) % 8, (a + 3) % 8)]
    graph = Graph([Segment(str(i), 4) for i in range(8)], links)
    evidence = evidence_from_depths(graph, np.array([2.0, 1, 1, 2, 1, 1, 2, 2]), 1)
    polynomial = encode_tangle(graph, evidence, "binary", paper=True).parts[0].polynomial
    theirs = dimod.BinaryPolynomial(
        {(): polynomial.offset} | {tuple(r): w for w, r in polynomial}, "BINARY"
    )

    def by_dimod(shots):
        return theirs.energies((shots.astype(np.int8), range(polynomial.variables)))

    evaluate = by_dimod if peer == "dimod" else _bit_sliced(polynomial)
    work = f"energies of a binary tangle of {len(polynomial):,} terms"
    return _energies(work, polynomial, peer, evaluate, 0.5)


def numpy_pagd(part, correlators, restarts, noise):
    """All restarts advance together, a commitment a step."""
    size = part.variables
    couplings, rivals = np.zeros((size, size), np.float32), np.eye(size, dtype=bool)
    pairs = part.polynomial.select(part.polynomial.degrees == 2)
    couplings[tuple(pairs.terms.T)] = couplings[tuple(pairs.terms.T[::-1])] = pairs.coefficients
    rivals[tuple(part.constraints.conflicts.T)] = rivals[
        tuple(part.constraints.conflicts.T[::-1])
    ] = True
    jitter = noise * RNG.standard_normal((restarts, size), np.float32)
    prior = 1 / (1 + np.exp(SHARPNESS * (correlators.astype(np.float32) + jitter)))
    gains = np.tile(-part.polynomial.linear.astype(np.float32), (restarts, 1))
    bits, alive = np.zeros((restarts, size), np.uint8), np.arange(restarts)
    while len(alive):
        scores = gains * prior
        best = scores.argmax(axis=1)
        if not (going := scores[np.arange(len(best)), best] > 0).all():
            alive, best, gains, prior = alive[going], best[going], gains[going], prior[going]
        bits[alive, best] = 1
        gains -= couplings[best]
        prior *= ~rivals[best]
    return bits


def decoder():
    part, correlators = published("seq_745")[0], RNG.uniform(-0.3, 0.3, 745)
    land = landscape(part)
    assert (pagd(land, correlators, 1, RNG, 0) == numpy_pagd(part, correlators, 1, 0)).all()
    ours, found = timed(lambda: pagd(land, correlators, 20_000, RNG))
    theirs, expected = timed(lambda: numpy_pagd(part, correlators, 20_000, NOISE), 2)
    assert (
        abs(energies(part.polynomial, found).mean() - energies(part.polynomial, expected).mean())
        < 0.5
    )
    return "PAGD, 20,000 restarts, seq_745", "NumPy, float32", ours, theirs


def _time_for_99(time, found, optimum):
    """With no success, as if there had been one: a bound in the sampler's favour."""
    share = min(max(np.sum(np.asarray(found) < optimum + 1e-6), 1) / len(found), 0.99)
    return time / len(found) * log(0.01) / log(1 - share)


def annealer(name, share=1):
    (part, peer), optimum = published(name), TABLE_I[name][2]
    solve(Model([part]), Options("anneal", restarts=1))
    time, samples = timed(
        lambda: solve(Model([part]), Options("anneal", restarts=int(500 * share))), 1
    )
    assert samples.parts[0].best.energy > optimum - 1e-6
    rivals = {
        "annealer": lambda: SimulatedAnnealingSampler().sample(
            peer, num_reads=int(150 * share), seed=1
        ),
        "tabu": lambda: TabuSampler().sample(peer, num_reads=int(100 * share), timeout=50, seed=1),
    }
    # The peers use one thread, so they are credited with perfect scaling.
    theirs = {}
    for rival, work in rivals.items():
        spent, drawn = timed(work, 1)
        theirs[rival] = _time_for_99(spent / THREADS, drawn.record.energy, optimum)
    best = min(theirs, key=theirs.get)
    ours = _time_for_99(time, samples.parts[0].trace["restart_energies"], optimum)
    return f"the optimum with 99% confidence, {name}", f"dwave-samplers' {best}", ours, theirs[best]


def mapping():
    if not shutil.which("kmc"):
        raise SystemExit("this benchmark needs KMC on the PATH")
    with tempfile.TemporaryDirectory() as folder:
        bases = write_pangenome(Path(folder), 5_000_000)
        ours, weighted = timed(
            lambda: shell(f"cd {folder}; quasm map -t {THREADS} graph.gfa reads.fq")[2], 2
        )
        theirs, told = timed(
            lambda: shell(f"cd {folder}; kmc -k31 -t{THREADS} reads.fq out .")[2], 2
        )
    # Both see the same depth: KMC in 31-mers, errors included, and we in sound 21-mers.
    kmers = int(told.split("Total no. of k-mers")[1].split()[1])
    assert abs(float(weighted.split()[1][5:]) / (kmers / bases * 130 / 120 * 0.998**21) - 1) < 0.05
    return "`map`, 5 Mb at 20x, start-up included", "KMC counting 31-mers", ours, theirs


def start_up(cold):
    pipe = (
        f"cd {ROOT}/test-data; quasm map pangenome.gfa sample.fq.gz | quasm encode tangle"
        " | quasm solve --method iqaoa | quasm decode"
    )
    with tempfile.TemporaryDirectory() as folder:
        # Python's own byte code is kept, as it is after any install.
        setting = "unset PYTHONDONTWRITEBYTECODE;" + f" export NUMBA_CACHE_DIR={folder};" * cold
        ours, text = timed(lambda: shell(setting + pipe)[2], 1 if cold else 3)
    theirs, _ = timed(lambda: shell(f"{sys.executable} -c 'import numpy'"), 5)
    launch, _ = timed(lambda: shell("true"), 5)
    assert text.startswith(">contig_1")
    work = "the README's first pipe without `--reads`, " + ("with no kernels" if cold else "warm")
    return work, "`python -c 'import numpy'`", ours - launch, theirs - launch
