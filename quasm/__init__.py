"""Quantum optimisation for genome assembly, multiple alignment and RNA folding.

The names here are the public ones. Each loads when it is first used, so importing quasm is quick.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from quasm.moved import Aliases

__version__ = "0.1.0"

_PUBLIC = {
    "api": "map_reads polish write_fasta write_vcf",
    "errors": "QuasmError",
    "formats.families": "read_family read_long_reads read_rna",
    "formats.graphs.gfa": "read_gfa",
    "formats.graphs.gfa_depth": "read_evidence",
    "formats.models.model_file": "read_model write_model",
    "formats.models.samples_file": "read_samples write_samples",
    "formats.rna.reactivities": "read_reactivities",
    "formats.rna.strands": "read_rnas",
    "formats.regions": "Locus Region",
    "formats.variants.vcf_panel": "read_panel",
    "methods.compare": "compare",
    "methods.options": "Options",
    "methods.solve": "solve",
    "model.builder": "Builder",
    "model.part": "Model",
    "problems.doubts": "tied_assemblies",
    "problems.hybrid.decode": "decode_hybrid",
    "problems.hybrid.encode": "encode_hybrid",
    "problems.msa.decode": "decode_msa",
    "problems.msa.encode": "encode_msa",
    "problems.overlap.decode": "decode_overlap",
    "problems.overlap.encode": "encode_overlap",
    "problems.rna.decode": "decode_rna",
    "problems.rna.encode": "encode_rna",
    "problems.tangle.decode": "decode_tangle",
    "problems.tangle.encode": "encode_tangle",
    "threads": "set_threads",
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names.split()}

if TYPE_CHECKING:  # the same, for editors and type checkers
    from quasm.api import map_reads as map_reads
    from quasm.api import polish as polish
    from quasm.api import write_fasta as write_fasta
    from quasm.api import write_vcf as write_vcf
    from quasm.errors import QuasmError as QuasmError
    from quasm.formats.families import read_family as read_family
    from quasm.formats.families import read_long_reads as read_long_reads
    from quasm.formats.families import read_rna as read_rna
    from quasm.formats.graphs.gfa import read_gfa as read_gfa
    from quasm.formats.graphs.gfa_depth import read_evidence as read_evidence
    from quasm.formats.models.model_file import read_model as read_model
    from quasm.formats.models.model_file import write_model as write_model
    from quasm.formats.models.samples_file import read_samples as read_samples
    from quasm.formats.models.samples_file import write_samples as write_samples
    from quasm.formats.regions import Locus as Locus
    from quasm.formats.regions import Region as Region
    from quasm.formats.rna.reactivities import read_reactivities as read_reactivities
    from quasm.formats.rna.strands import read_rnas as read_rnas
    from quasm.formats.variants.vcf_panel import read_panel as read_panel
    from quasm.methods.compare import compare as compare
    from quasm.methods.options import Options as Options
    from quasm.methods.solve import solve as solve
    from quasm.model.builder import Builder as Builder
    from quasm.model.part import Model as Model
    from quasm.problems.doubts import tied_assemblies as tied_assemblies
    from quasm.problems.hybrid.decode import decode_hybrid as decode_hybrid
    from quasm.problems.hybrid.encode import encode_hybrid as encode_hybrid
    from quasm.problems.msa.decode import decode_msa as decode_msa
    from quasm.problems.msa.encode import encode_msa as encode_msa
    from quasm.problems.overlap.decode import decode_overlap as decode_overlap
    from quasm.problems.overlap.encode import encode_overlap as encode_overlap
    from quasm.problems.rna.decode import decode_rna as decode_rna
    from quasm.problems.rna.encode import encode_rna as encode_rna
    from quasm.problems.tangle.decode import decode_tangle as decode_tangle
    from quasm.problems.tangle.encode import encode_tangle as encode_tangle
    from quasm.threads import set_threads as set_threads
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'quasm' has no attribute {name!r}")
        return getattr(import_module(f"quasm.{_HOMES[name]}"), name)

    def __dir__():
        return [*globals(), *_HOMES]


sys.meta_path.insert(0, Aliases())
