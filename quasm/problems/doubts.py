"""Other assemblies that fit as well as the best, and how far behind the next one is."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from math import inf
from typing import NamedTuple

from quasm.genome.graphs.assembly import Assembly
from quasm.genome.graphs.isomers import anchored, isomers, key_of
from quasm.model.samples import Samples
from quasm.problems.assemblers import decode_assembly
from quasm.progress import quietly

TRIED, TRIED_SEGMENTS = 40, 20_000  # runners-up that are decoded, and the segments that may cost
ALIKE = 0.03  # layouts of reads whose contigs' lengths differ by less spell the same genome


class Rival(NamedTuple):
    behind: float  # in the model's energy
    assembly: Assembly


def _same(a: Assembly, b: Assembly, by_size: bool) -> bool:
    if not by_size:
        return key_of(a.walks) == key_of(b.walks)
    sizes = (sorted((w.circular, own.graph.walk_length(w)) for w in own.walks) for own in (a, b))
    return len(a.walks) == len(b.walks) and all(
        one[0] == other[0] and abs(one[1] - other[1]) <= ALIKE * one[1]
        for one, other in zip(*sizes, strict=True)
    )


def runners_up(samples: Samples, best: Assembly) -> Iterator[Rival]:
    """What the solver's other samples spell, one part at a time; the closest first."""
    others = sorted(
        (
            (sample.energy - part.best.energy, number, rank)
            for number, part in enumerate(samples.parts)
            for rank, sample in enumerate(part.samples)
            if part.best and sample.feasible and sample != part.best
        ),
    )
    known, by_size = [best], samples.problem["kind"] == "overlap"
    budget = 0 if best.tracks else min(TRIED, TRIED_SEGMENTS // len(best.graph.segments))
    for behind, number, rank in others[:budget]:
        parts = list(samples.parts)
        parts[number] = replace(parts[number], samples=[parts[number].samples[rank]])
        with quietly():
            other = decode_assembly(replace(samples, parts=parts))
        if other.walks and not any(_same(other, own, by_size) for own in known):
            known.append(other)
            yield Rival(behind, other)


def other_orders(assembly: Assembly, circles_only: bool = False) -> Iterator[Assembly]:
    """The same links in another order, at repeats that no read spans."""
    if assembly.reach == inf:
        return
    groups: dict[float, list[int]] = {}
    for number, walk in enumerate(assembly.walks):
        if (walk.circular or not circles_only) and number not in assembly.reordered:
            groups.setdefault(assembly.units[number] if assembly.units else 0, []).append(number)
    found = isomers(assembly.graph, assembly.walks, assembly.reach, list(groups.values()))
    for walks in islice(found, 1, None):
        if not assembly.graph.paths:
            walks = [anchored(assembly.graph, walk) for walk in walks]
        yield replace(assembly, walks=walks, reordered=set(assembly.reordered))


def tied_assemblies(samples: Samples, top: int, best: Assembly | None = None) -> list[Rival]:
    """Up to `top` distinct assemblies that the evidence cannot tell apart, best first.

    Where there are circles only they count: the orders of loose contigs multiply without end.
    """
    best = best or decode_assembly(samples)
    closed = any(walk.circular for walk in best.walks)

    def candidates() -> Iterator[Rival]:
        yield Rival(0.0, best)
        yield from (Rival(0.0, own) for own in other_orders(best, closed))
        for behind, other in runners_up(samples, best):
            if behind > samples.problem.get("tie", 0) + 1e-9:
                return
            yield Rival(behind, other)
            yield from (Rival(behind, own) for own in other_orders(other, closed))

    found = {}
    for rival in candidates():
        key = key_of([walk for walk in rival.assembly.walks if walk.circular or not closed])
        if key not in found:
            found[key] = rival
        if len(found) == top:
            break
    return list(found.values())
