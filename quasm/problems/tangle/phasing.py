"""Phase as a Max-Cut: a bit turns a group of heterozygous sites round.

Energies are the nats of evidence that the bits go against.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from quasm.arrays import Array
from quasm.genome.haplotypes.phase import Couplings, Forest, turned_round
from quasm.model.builder import Builder
from quasm.model.part import Part

SURE = 16.0  # nats from which two sites turn together
SAME_SET = 3.0  # nats from which their phase counts as known


def phase_sets(size: int, couplings: Couplings) -> Array:
    """By site, the first of those that it is surely in phase with."""
    return Forest.strongest_first(size, couplings, SAME_SET).arrays()[0]


def _stretches(couplings: Couplings) -> Iterator[Couplings]:
    """Cut at each site that no coupling passes over. Turning one then turns all that follow."""
    stretch, last = Couplings(), -1
    for (a, b), weight in sorted(couplings.items()):
        if a >= last and stretch:
            yield stretch
            stretch = {}
        stretch[a, b], last = weight, max(last, b)
    yield stretch


def phase_parts(size: int, couplings: Couplings) -> tuple[Array, list[tuple[Part, dict[str, Any]]]]:
    """The sites to turn so that the strongest couplings hold, and a part for each stretch in
    which that breaks another."""
    turns = Forest.strongest_first(size, couplings).arrays()[1]
    groups = Forest.strongest_first(size, couplings, SURE).arrays()[0].tolist()
    parts: list[tuple[Part, dict[str, Any]]] = []
    for stretch in _stretches(turned_round(couplings, turns)):
        between = {(a, b): weight for (a, b), weight in stretch.items() if groups[a] != groups[b]}
        if min(between.values(), default=0) >= 0:
            continue
        members: dict[int, list[int]] = {}
        for site in sorted({site for pair in stretch for site in pair}):
            members.setdefault(groups[site], []).append(site)
        _, *free = members.values()  # the first group stays as it is
        builder = Builder(f"phase{len(parts) + 1}")
        bits = {groups[own[0]]: builder.variable(f"turn site {own[0]}") for own in free}
        for (a, b), weight in between.items():
            own = [bits[groups[site]] for site in (a, b) if groups[site] in bits]
            builder.add(max(-weight, 0))
            for bit in own:
                builder.add(weight, bit)
            if own[1:]:
                builder.add(-2 * weight, *own)
        span = min(min(stretch)), max(b for _, b in stretch)
        described = {"variables": len(free), "turns": free, "span": span}
        parts.append((builder.build(np.zeros(len(free))), described))
    return turns, parts
