"""What polishing gives back."""

from typing import NamedTuple

from quasm.arrays import Array
from quasm.genome.graphs.assembly import Contig


class Polished(NamedTuple):
    """One contig for each draft, in their order."""

    contigs: list[Contig]
    support: list[Array]  # by base: the reads that bear it out
    unsupported: list[Array]  # by base of the draft: whether no read bore it out
    reach: int = 0  # bases across which a fragment usually phases two variants
    disputed: int = 0  # places where the reads contradict a contig, but offer no other way
