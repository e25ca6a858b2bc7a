"""Bits of the haplotypes encoding to walks."""

from itertools import chain, pairwise
from typing import Any

import numpy as np

from quasm.arrays import Array, offsets
from quasm.genome.graphs.assembly import Assembly, Track
from quasm.genome.graphs.graph import Graph, Walk
from quasm.model.samples import Samples
from quasm.problems.answers import answers


def _turns(settled: dict[str, Any], cuts: list[tuple[dict[str, Any], Array]]) -> Array:
    """By site, whether the two walks change places. Each goes as the last heterozygous one did."""
    size = len(settled["anchors"])
    own, onward = np.zeros(size, bool), np.zeros(size + 1, np.int64)
    for described, bits in cuts:
        turned = [site for bit in np.flatnonzero(bits) for site in described["turns"][bit]]
        last = described["span"][1]
        onward[last] += last in turned
        own[[site for site in turned if site != last]] = True
    own[settled["turned"]] ^= True
    leaders = np.zeros(size, np.int64)
    leaders[settled["heterozygous"]] = settled["heterozygous"]
    return np.asarray((own ^ (np.cumsum(onward[:-1]) % 2 == 1))[np.maximum.accumulate(leaders)])


def decode_mosaic(graph: Graph, samples: Samples) -> Assembly:
    """A part with no feasible sample keeps what presolve found likeliest."""
    settled, cuts, unsolved = samples.problem["mosaic"], [], []
    chosen, followed = (np.array(settled[key]).T for key in ("chosen", "followed"))
    qualities, presolved = np.array(settled["qualities"]), np.sort(chosen)
    for name, described, bits in answers(samples):
        if bits is None:
            unsolved.append(name)
        elif "turns" in described:
            cuts.append((described, bits))
        else:
            for choice in (described["choices"][bit] for bit in np.flatnonzero(bits)):
                sites = np.array(choice["sites"])
                chosen[sites], followed[sites[0] : sites[-1] + 1] = (
                    choice["alleles"],
                    choice["followed"],
                )
                other = sites[(np.sort(chosen[sites]) != presolved[sites]).any(axis=1)]
                qualities[other] = np.minimum(qualities[other], choice["quality"])
    sets = np.full(len(chosen), -1)
    if "turned" in settled:
        turns = _turns(settled, cuts)
        chosen[turns], followed[turns] = chosen[turns, ::-1], followed[turns, ::-1]
        sets = np.arange(len(chosen))
        sets[settled["heterozygous"]] = settled["phase_sets"]
        sets[chosen[:, 0] == chosen[:, 1]] = -1
    assembly, anchors = Assembly(graph, [], unsolved), settled["anchors"]
    names, lengths = np.array(settled["haplotypes"], object), graph.lengths.tolist()
    bounds = pairwise([0, *(i for i, anchor in enumerate(anchors, 1) if not anchor)])
    for sites in (np.arange(*pair) for n, pair in enumerate(bounds) if n not in settled["absent"]):
        for alleles, whom in zip(chosen.T.tolist(), followed.T, strict=True):
            runs = [run for i in sites for run in (settled["alleles"][i][alleles[i]], anchors[i])]
            places = offsets([sum(lengths[node >> 1] for node in run) for run in runs])
            assembly.walks.append(Walk(list(chain.from_iterable(runs))))
            marks = names[whom[sites]], qualities[sites], sets[sites]
            assembly.tracks.append(Track(places[:-1:2], places[1::2], *marks))
    return assembly
