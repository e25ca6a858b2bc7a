"""Slow, obvious twins of the kernels, and small instances that several tests share."""

import io
from itertools import product
from pathlib import Path

import numpy as np

from quasm.backends.circuit import CX, CZ, RX, RY, RZ, XY, Circuit, Gates, Phase, rotations
from quasm.formats.graphs.gfa import parse_gfa
from quasm.formats.graphs.gfa_depth import read_evidence
from quasm.formats.sniff import Kind
from quasm.formats.streams import Source
from quasm.genome.dna import reverse_complement
from quasm.model.builder import Builder, linear_form, sum_of
from quasm.model.energy import energy_table, index_bits
from quasm.model.polynomial import Polynomial
from quasm.problems.tangle.encode import encode_tangle
from simulate import gfa

DATA = Path(__file__).parent.parent / "test-data"


def all_bits(size):
    """Row i has the bits of i, lowest first."""
    return np.array([bits[::-1] for bits in product((0, 1), repeat=size)], np.uint8)


def energy(terms, bits, offset=0.0):
    return offset + sum(term[0] for term in terms if all(bits[i] for i in term[1:]))


def random_terms(rng, size, count, degree):
    sizes = rng.integers(1, degree + 1, count)
    return [
        [float(rng.choice([-2, 3, rng.normal()])), *rng.integers(0, size, n).tolist()]
        for n in sizes
    ]


def random_polynomial(rng, size, degree=3):
    return Polynomial.from_terms(size, random_terms(rng, size, 4 * size, degree), 0.7)


def constrained_part(rng, groups=3, spare=4):
    """Random costs under every kind of linear constraint, with a feasible start."""
    builder = Builder("random")
    variables = builder.variables(f"x{i}" for i in range(3 * groups + spare))
    for term in random_terms(rng, len(variables), 3 * len(variables), 2):
        builder.add(*term)
    builder.add_square(0.7, sum_of(variables[::2], 2.3))
    start = np.array([1, 0, 0] * groups + [1, 1] + [0] * (spare - 2), np.uint8)
    penalty = builder.safe_penalty(start)
    for group in range(groups):
        builder.one_hot(variables[3 * group : 3 * group + 3], penalty)
    builder.equality(sum_of(variables[3 * groups :], 2), penalty)
    builder.conflicts([[1, 4], [2, variables[-1]]], penalty)
    builder.at_most_one([1, 5, variables[-2]], penalty)
    return builder.build(start)


def minima(part):
    """The least energy, and every row of bits that has it."""
    table = energy_table(part.polynomial)
    return table.min(), index_bits(np.flatnonzero(table < table.min() + 1e-7), part.variables)


def graph_of(text):
    return parse_gfa(Source("test.gfa", Kind.GFA, io.BufferedReader(io.BytesIO(text.encode()))), {})


def tangle_text(copies, walks):
    return gfa(
        {str(i): "ACGT" for i in range(len(copies))},
        walks,
        {str(i): c for i, c in enumerate(copies)},
    )


def tangle_model(copies, walks, encoding, paper=True, ploidy=None):
    file = graph_of(tangle_text(copies, walks))
    return encode_tangle(file.graph, read_evidence(file, 1, ploidy), encoding, paper)


def sequences(fasta):
    return ["".join(record.split("\n")[1:]) for record in fasta.split(">")[1:]]


def same_dna(a, b, circular=False):
    strands = (a, reverse_complement(a))
    return len(a) == len(b) and any(strand in b * (1 + circular) for strand in strands)


def random_circuit(rng, qubits, layers=2, degree=3):
    """Every kind of operation, with a cost of this degree."""
    polynomial, circuit = random_polynomial(rng, qubits, degree), Circuit(qubits)
    for _ in range(layers):
        turns = [rotations(kind, rng.normal(size=qubits)) for kind in (RZ, RY, RX, RZ)]
        pairs = [
            (kind, *rng.permutation(qubits)[:2], rng.normal()) for kind in (XY, CZ, CX, XY, XY)
        ]
        circuit = circuit.then(
            Gates.joined(turns), Phase(polynomial, rng.normal() / 4), Gates.of(pairs)
        )
    return circuit.then(rotations(RX, rng.normal(size=qubits))), polynomial


def qiskit_state(circuit):
    """By Qiskit's own gates and its own simulator."""
    from qiskit.quantum_info import Statevector

    from quasm.backends.via_qiskit.lowering import to_qiskit

    return Statevector(to_qiskit(circuit, native_xy=True)).data


def dense_commutators(state, polynomial):
    """<H>, A, B and C from dense matrices."""
    size = 2**polynomial.variables
    h = np.diag([polynomial.energy(bits) for bits in all_bits(polynomial.variables)])
    d = sum(np.eye(size)[np.arange(size) ^ 1 << q] for q in range(polynomial.variables))
    first = d @ h - h @ d
    operators = h, 1j * first, (first @ d - d @ first) / 2, first @ h - h @ first
    return np.array([(state.conj() @ operator @ state).real for operator in operators])


RULED = ("one-hot", "at most one", "conflicts", "flow", "mixed")


def ruled_part(kind, rng):
    """Random costs under one kind of constraint, or all."""
    if kind == "mixed":
        return constrained_part(rng, 2)
    builder = Builder(kind)
    bits = builder.variables("abcdefgh")
    for term in random_terms(rng, 8, 16, 2):
        builder.add(*term)
    if kind == "conflicts":
        builder.conflicts(np.array([rng.permutation(8)[:2] for _ in range(9)]), 50.0)
    elif kind == "flow":  # two nodes in a row, with two links in, three between and three out
        builder.one_hot(bits[:2], 50.0)
        for before, after in ((bits[:2], bits[2:5]), (bits[2:5], bits[5:])):
            weights = dict.fromkeys(before, 1.0) | dict.fromkeys(after, -1.0)
            builder.equality(linear_form(weights, 0), 50.0)
    else:
        for group in (bits[:3], bits[3:7]):
            (builder.one_hot if kind == "one-hot" else builder.at_most_one)(group, 50.0)
    return builder.build()


def dense_mix(state, mix):
    """One layer of exchanges on a full state."""
    state = state.astype(complex)
    for move, tilt in zip(mix.exchanges.moves, mix.tilts, strict=True):
        other = np.array([-np.sin(tilt / 2), np.cos(tilt / 2)])
        gate = np.eye(2) + (np.exp(-1j * mix.angle) - 1) * np.outer(other, other)
        for index in (i for i in range(len(state)) if i & move.tested == move.before):
            pair = [index, index ^ move.flips]
            state[pair] = gate @ state[pair]
    return state
