"""The names that modules had in a release, and still answer to."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "backends.adjoint": "backends.simulator.adjoint",
    "backends.aer": "backends.via_qiskit.aer",
    "backends.batching": "backends.hardware.batching",
    "backends.blocks": "backends.simulator.small_circuits",
    "backends.compiler": "backends.hardware.compiler",
    "backends.devices": "backends.hardware.devices",
    "backends.gate_kernels": "backends.simulator.gate_kernels",
    "backends.ibm": "backends.hardware.ibm",
    "backends.lowering": "backends.via_qiskit.lowering",
    "backends.measurement": "backends.simulator.measurement",
    "backends.mps": "backends.via_qiskit.mps",
    "backends.native": "backends.simulator.native",
    "backends.noisy": "backends.hardware.noisy",
    "backends.paulis": "backends.via_qiskit.paulis",
    "backends.placement": "backends.hardware.placement",
    "backends.statevector": "backends.simulator.statevector",
    "backends.subspace": "backends.simulator.subspace",
    "backends.synthesis": "backends.via_qiskit.synthesis",
    "formats.answers": "formats.models.answers",
    "formats.checkpoint": "formats.models.checkpoint",
    "formats.documents": "formats.models.documents",
    "formats.exports": "formats.models.exports",
    "formats.gaf": "formats.graphs.gaf",
    "formats.gfa": "formats.graphs.gfa",
    "formats.gfa_depth": "formats.graphs.gfa_depth",
    "formats.model_file": "formats.models.model_file",
    "formats.samples_file": "formats.models.samples_file",
    "formats.walks": "formats.graphs.walks",
    "genome.aligner": "genome.overlapping.aligner",
    "genome.alignment_depth": "genome.depth.alignment_depth",
    "genome.assembly": "genome.graphs.assembly",
    "genome.consensus": "genome.polishing.consensus",
    "genome.copy_number": "genome.depth.copy_number",
    "genome.crossings": "genome.overlapping.read_threading",
    "genome.debruijn": "genome.depth.debruijn",
    "genome.euler": "genome.graphs.euler",
    "genome.graph": "genome.graphs.graph",
    "genome.kmer_counts": "genome.depth.kmer_counts",
    "genome.kmer_depth": "genome.depth.kmer_depth",
    "genome.kmers": "genome.depth.kmers",
    "genome.overlaps": "genome.overlapping.overlaps",
    "genome.polish": "genome.polishing.polish",
    "genome.read_walks": "genome.novel.assemble",
    "genome.refine": "genome.polishing.hmm_edits",
    "genome.reorder": "genome.graphs.loop_orders",
    "genome.spans": "genome.depth.kmer_walks",
    "genome.string_graph": "genome.overlapping.string_graph",
    "genome.structure": "problems.rna.structure",
    "genome.ties": "genome.graphs.link_pairs",
    "genome.unitigs": "genome.depth.unitigs",
    "methods.pagd": "methods.pce.pagd",
    "methods.pce_ansatz": "methods.pce.ansatz",
    "methods.vqe_ansatz": "methods.vqe.ansatz",
}


class Aliases:
    """Finds an old name, and loads it as the very module that has the new one."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        moved = package == "quasm" and rest in MOVED
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """The usual empty one will do, since it is replaced."""

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        sys.modules[name] = import_module("quasm." + MOVED[name.removeprefix("quasm.")])
