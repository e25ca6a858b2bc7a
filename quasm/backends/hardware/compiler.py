"""Compile circuits for a device: try our layouts beside Qiskit's level 3, and keep the best."""

from collections.abc import Hashable, Sequence
from math import log
from typing import Any, NamedTuple

from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap

from quasm.backends.circuit import Circuit, Gates, Mix, Phase
from quasm.backends.hardware.placement import Couplers, best_line, best_patch, couplers
from quasm.backends.via_qiskit.lowering import to_qiskit
from quasm.backends.via_qiskit.synthesis import add_ladder_phase, add_parity_phase, on_a_line
from quasm.errors import LimitError

BASIS = ("cz", "ecr", "cx", "rz", "sx", "x")
LAYER_COST = 2e-3  # the log-infidelity that idling through one two-qubit layer adds, a dozen qubits


class Compiled(NamedTuple):
    circuit: QuantumCircuit  # in the device's gates, without measurements
    region: list[int]  # the device's qubit for each of the circuit's
    places: list[int]  # the circuit's qubit on which each of ours ends up
    strategy: str

    @property
    def two_qubit_gates(self) -> int:
        return int(self.circuit.num_nonlocal_gates())

    @property
    def two_qubit_depth(self) -> int:
        return int(self.circuit.depth(lambda step: len(step.qubits) == 2))

    def placed(self, qubits: Sequence[int], measured: bool) -> tuple[QuantumCircuit, list[int]]:
        """On a machine that has these of the device's qubits, and where ours end up there."""
        region = [qubits.index(qubit) for qubit in self.region]
        circuit = QuantumCircuit(len(qubits)).compose(self.circuit, region)
        places = [region[place] for place in self.places]
        if measured:
            circuit.add_register(ClassicalRegister(len(places), "bits"))
            circuit.measure(places, range(len(places)))
        return circuit, places


class Compiler:
    def __init__(self, target: Any, costs: Couplers | None = None) -> None:
        """With the `costs` of an earlier calibration, circuits are placed as they were then."""
        self.target, self.costs = target, costs or couplers(target)
        self._lines: dict[int, list[int] | None] = {}
        self._patches: dict[int, list[int]] = {}

    def patch(self, qubits: int) -> list[int]:
        if qubits not in self._patches:
            self._patches[qubits] = best_patch(self.costs, qubits)
        return self._patches[qubits]

    def patch_pairs(self, qubits: int) -> list[tuple[int, int]]:
        """The patch's couplers, by place in the patch."""
        patch = self.patch(qubits)
        return [
            (i, j)
            for i, a in enumerate(patch)
            for j, b in enumerate(patch)
            if i < j and b in self.costs[a]
        ]

    def line(self, qubits: int) -> list[int] | None:
        if qubits not in self._lines:
            self._lines[qubits] = best_line(self.costs, qubits)
        return self._lines[qubits]

    def works_with(self, qubits: int, today: Couplers) -> bool:
        """Whether all that a circuit of this width may use is still alive."""
        regions = self.patch(qubits), self.line(qubits) or []
        used = ((a, b) for own in regions for a in own for b in self.costs[a] if b in own)
        return today.keys() >= set(regions[0]) and all(b in today.get(a, ()) for a, b in used)

    def strategies(self, circuit: Circuit) -> list[str]:
        phases = [step for step in circuit.steps if isinstance(step, Phase) and step.angle]
        degree = max((phase.polynomial.degree for phase in phases), default=0)
        line = self.line(circuit.qubits) is not None
        if any(isinstance(step, Mix) for step in circuit.steps):
            return ["level 3"]
        if degree > 2:
            return ["level 3", "parities", *["parities on a line"] * line]
        if degree == 2:
            return ["level 3", *["swap network"] * line]
        pairs = {
            (min(pair), max(pair))
            for step in circuit.steps
            if isinstance(step, Gates)
            for pair in step.qubits.tolist()
            if pair[0] != pair[1]
        }
        return (
            ["patch"] if pairs and pairs <= set(self.patch_pairs(circuit.qubits)) else ["level 3"]
        )

    def compile_by(self, circuit: Circuit, strategy: str) -> Compiled:
        places = list(range(circuit.qubits))
        if strategy == "swap network":
            lowered, places = on_a_line(circuit)
        else:
            add_phase = add_parity_phase if strategy.startswith("parities") else add_ladder_phase
            lowered = to_qiskit(circuit, add_phase, native_xy=True)
        on_line = strategy in ("swap network", "parities on a line")
        region = (on_line and self.line(circuit.qubits)) or self.patch(circuit.qubits)
        # Confined to the region: routing through spare qubits would only add noisy ones.
        small = transpile(
            lowered,
            basis_gates=[name for name in BASIS if name in self.target.operation_names],
            coupling_map=self._coupling_map(region),
            initial_layout=list(range(circuit.qubits)) if on_line or strategy == "patch" else None,
            optimization_level=3,
            seed_transpiler=0,
        )
        final = small.layout.final_index_layout()
        return Compiled(small, region, [final[place] for place in places], strategy)

    def _coupling_map(self, region: list[int]) -> CouplingMap:
        coupling = CouplingMap()
        for place in range(len(region)):
            coupling.add_physical_qubit(place)
        for a, b in sorted(self.target.build_coupling_map()):
            if a in region and b in region and b in self.costs[a]:
                coupling.add_edge(region.index(a), region.index(b))
        return coupling

    def infidelity(self, compiled: Compiled) -> float:
        circuit = compiled.circuit
        pairs = (
            [compiled.region[circuit.find_bit(q).index] for q in step.qubits]
            for step in circuit.data
            if len(step.qubits) == 2
        )
        gates = sum(self.costs.get(a, {}).get(b, -log(0.01)) for a, b in pairs)
        return gates + LAYER_COST * compiled.two_qubit_depth * len(compiled.places) / 12

    def compile(self, circuit: Circuit, choices: dict[Hashable, str] | None = None) -> Compiled:
        """`choices` remembers which strategy won for each shape of circuit."""
        if circuit.qubits > self.target.num_qubits:
            raise LimitError(
                f"the device has fewer than {circuit.qubits} qubits; lower --max-qubits"
            )
        choices, shape = {} if choices is None else choices, frozenset(circuit.shape)
        strategies = [choices[shape]] if shape in choices else self.strategies(circuit)
        best = min(
            (self.compile_by(circuit, strategy) for strategy in strategies), key=self.infidelity
        )
        choices[shape] = best.strategy
        return best
