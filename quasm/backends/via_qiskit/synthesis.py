"""Cost layers written for sparse couplings: a swap network, and parity networks."""

from itertools import pairwise

from qiskit import QuantumCircuit, qasm3

from quasm.backends.circuit import Circuit, Gates, Mix, Phase
from quasm.backends.via_qiskit.lowering import add_gates, add_mix, to_qiskit


def add_ladder_phase(target: QuantumCircuit, phase: Phase) -> None:
    """Term by term, as Qiskit would write it."""
    for coefficient, qubits in phase.polynomial.ising():
        angle, ladder = 2 * phase.angle * coefficient, list(pairwise(qubits[:-1]))
        for pair in ladder:
            target.cx(*pair)
        (target.rzz if qubits[1:] else target.rz)(angle, *qubits[-2:])
        for pair in reversed(ladder):
            target.cx(*pair)


def _gray_rank(code: int) -> int:
    rank = 0
    while code:
        rank, code = rank ^ code, code >> 1
    return rank


def add_parity_phase(target: QuantumCircuit, phase: Phase) -> None:
    """Each qubit collects the parities of the terms that it ends, in Gray-code order.

    Neighbouring terms then differ in few qubits: a dense block needs one CX for each term, and
    most of those come from the nearest qubit.
    """
    by_last: dict[int, dict[int, float]] = {}
    for coefficient, (*others, last) in phase.polynomial.ising():
        by_last.setdefault(last, {})[sum(1 << last - 1 - q for q in others)] = coefficient
    for last, terms in by_last.items():
        held = 0
        for code in [*sorted(terms, key=_gray_rank), 0]:
            for distance in range((held ^ code).bit_length()):
                if (held ^ code) >> distance & 1:
                    target.cx(last - 1 - distance, last)
            held = code
            if code in terms:
                target.rz(2 * phase.angle * terms.pop(code), last)


def on_a_line(circuit: Circuit) -> tuple[QuantumCircuit, list[int]]:
    """A quadratic circuit with swap networks for its cost layers, and where each qubit ends up.

    Rounds of swaps, on the even and the odd neighbours in turn, bring every pair together. A ZZ
    rotation and its swap make three CX.
    """
    target, order = QuantumCircuit(circuit.qubits), list(range(circuit.qubits))
    for operation in circuit.active_steps:
        places = [order.index(qubit) for qubit in range(circuit.qubits)]
        if isinstance(operation, Gates):
            add_gates(target, operation.on(places), native_xy=True)
        elif isinstance(operation, Mix):
            add_mix(target, operation, places, wide_gates=False)
        else:
            _add_swap_network(target, operation, order)
    return target, [order.index(qubit) for qubit in range(circuit.qubits)]


def _add_swap_network(target: QuantumCircuit, phase: Phase, order: list[int]) -> None:
    waiting = {
        frozenset(qubits): 2 * phase.angle * value for value, qubits in phase.polynomial.ising()
    }
    for place, qubit in enumerate(order):
        if angle := waiting.pop(frozenset([qubit]), 0):
            target.rz(angle, place)
    parity = 0
    while waiting:
        places = range(parity, len(order) - 1, 2)
        angles = [waiting.pop(frozenset(order[a : a + 2]), 0) for a in places]
        for a, angle in zip(places, angles, strict=True):
            if not waiting:  # the last round need not swap
                if angle:
                    target.rzz(angle, a, a + 1)
                continue
            target.cx(a, a + 1)
            target.rz(angle, a + 1)
            target.cx(a + 1, a)
            target.cx(a, a + 1)
            order[a], order[a + 1] = order[a + 1], order[a]
        parity ^= 1


def to_qasm(circuit: Circuit) -> str:
    """OpenQASM 3, with qubit i measured into bit i."""
    lowered = to_qiskit(circuit, add_ladder_phase, native_xy=True)
    lowered.measure_all()
    return str(qasm3.dumps(lowered))
