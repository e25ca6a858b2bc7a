"""What the reads say of a panel's sites."""

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from quasm.arrays import Array
from quasm.genome.depth.copy_number import Evidence
from quasm.genome.haplotypes.panel import Panel

if TYPE_CHECKING:
    from quasm.genome.depth.recruit import Pile

# The sites that one molecule reaches, each with a digit for each allele: its edits to that allele.
Fragment = tuple[tuple[int, str], ...]


@dataclass(kw_only=True)
class PanelEvidence(Evidence):
    """Beside the copy numbers, which any encoding can use."""

    panel: Panel
    # By site, in nats above the best: a row for the alleles, or a square for the pairs of them.
    costs: list[Array]
    fragments: Counter[Fragment] = field(default_factory=Counter)
    pile: "Pile | None" = field(default=None, repr=False)  # the reads; no file holds them
