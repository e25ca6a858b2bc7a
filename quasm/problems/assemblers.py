"""The three assemblers all decode to walks through a graph."""

from quasm.genome.graphs.assembly import Assembly
from quasm.model.samples import Samples
from quasm.problems.hybrid.decode import decode_hybrid
from quasm.problems.overlap.decode import decode_overlap
from quasm.problems.tangle.decode import decode_tangle


def decode_assembly(samples: Samples) -> Assembly:
    decoders = {"tangle": decode_tangle, "overlap": decode_overlap, "hybrid": decode_hybrid}
    return decoders[samples.problem["kind"]](samples)
