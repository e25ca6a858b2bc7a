"""The comment lines in which `map` passes on what the reads say of a panel's sites.

docs/formats.md describes them. A node is written as its number: twice its segment's place among
the S lines, plus 1 if it is reversed.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain

import numpy as np

from quasm.arrays import Array, offsets
from quasm.errors import InputError
from quasm.formats.graphs.gfa import Gfa, Line
from quasm.genome.depth.copy_number import Evidence
from quasm.genome.haplotypes.evidence import Fragment, PanelEvidence
from quasm.genome.haplotypes.panel import Panel, Site

COMMENTS = _HAPLOTYPES, _SITE, _FRAGMENT = "# haplotypes", "# site", "# fragment"
_FIRST_ALLELE = ord("0")  # a haplotype's allele is one character, and an unknown one is "/"


def _joined(numbers: Iterable[int]) -> str:
    return ",".join(map(str, numbers)) or "*"


def _numbers(text: str) -> tuple[int, ...]:
    return () if text == "*" else tuple(map(int, text.split(",")))


@cache
def _lower_half(size: int) -> tuple[Array, ...]:
    """Pairs of alleles in VCF's order of genotypes."""
    return np.tril_indices(size)


def format_sites(evidence: Evidence) -> Iterator[str]:
    if not isinstance(evidence, PanelEvidence):
        return
    panel = evidence.panel
    yield "\t".join([_HAPLOTYPES, *panel.haplotypes]) + "\n"
    carriers = (panel.carried + _FIRST_ALLELE).astype(np.uint8)
    for site, carried, costs in zip(panel.sites, carriers, evidence.costs, strict=True):
        listed = costs[_lower_half(len(costs))] if costs.ndim == 2 else costs
        fields = (
            _SITE,
            ";".join(map(_joined, site.alleles)),
            _joined(site.anchor),
            carried.tobytes().decode(),
            _joined(chain.from_iterable(site.origins)),
            ",".join(f"{cost:.2f}" for cost in listed.tolist()),
        )
        yield "\t".join(fields) + "\n"
    for fragment, count in evidence.fragments.items():
        yield f"{_FRAGMENT}\t{count}" + "".join(f"\t{at}:{edits}" for at, edits in fragment) + "\n"


def _parse_site(line: Line, haplotypes: int, ploidy: int | None) -> tuple[Site, bytes, Array]:
    _, alleles, anchor, carriers, origins, listed = line.fields
    made, values = _numbers(origins), np.array(list(map(float, listed.split(","))))
    site = Site(list(map(_numbers, alleles.split(";"))), _numbers(anchor))
    site.origins, size = list(zip(made[::2], made[1::2], strict=True)), len(site.alleles)
    known, carried = size - len(site.origins), carriers.encode()
    sound = len(carried) == haplotypes and 0 <= values.sum() < np.inf
    sound &= min(carried) + 1 >= _FIRST_ALLELE > max(carried) - known
    if not sound or any(not 0 <= parent < known for parent, _ in site.origins):
        raise ValueError
    if ploidy == 1:
        return site, carried, values.reshape(size)
    costs = np.empty((size, size))
    costs[_lower_half(size)] = costs.T[_lower_half(size)] = values.reshape(size * (size + 1) // 2)
    return site, carried, costs


def _parse_fragment(line: Line, sites: list[Site]) -> Fragment:
    seen = tuple((int(at), edits) for at, edits in (text.split(":") for text in line.fields[2:]))
    if not all(at >= 0 and len(sites[at].alleles) == len(e) and e.isdecimal() for at, e in seen):
        raise ValueError
    return seen


def _first_misfit(gfa: Gfa, panel: Panel) -> int | None:
    """The first site with a step that the graph lacks, as after sorting or editing its lines."""
    walks = [
        (number, (*panel.anchor_before(number)[-1:], *nodes, *site.anchor))
        for number, site in enumerate(panel.sites)
        for nodes in site.alleles
    ]
    nodes = np.fromiter(chain.from_iterable(walk for _, walk in walks), float).clip(-1, 2**30)
    owners = np.repeat(np.arange(len(walks)), np.diff(offsets([len(walk) for _, walk in walks])))
    wrong = (nodes < 0) | (nodes >= 2 * len(gfa.graph.segments))
    wrong[1:] |= (gfa.graph.links_between(nodes[:-1], nodes[1:]) < 0) & (owners[1:] == owners[:-1])
    return walks[owners[wrong.argmax()]][0] if wrong.any() else None


def has_sites(gfa: Gfa) -> bool:
    return any(line.fields[0] == _HAPLOTYPES for line in gfa.lines)


def with_sites(gfa: Gfa, evidence: Evidence) -> Evidence:
    """The evidence with the file's sites, if it has any."""
    lines = [line for line in gfa.lines if line.fields[0] in COMMENTS]
    if not lines:
        return evidence
    haplotypes, fragments = lines[0].fields[1:], Counter[Fragment]()
    sites, carriers, costs = list[Site](), list[bytes](), list[Array]()
    for line in lines[1:]:
        try:
            if line.fields[0] == _SITE:
                site, carried, table = _parse_site(line, len(haplotypes), evidence.ploidy)
                sites.append(site)
                carriers.append(carried)
                costs.append(table)
            else:
                fragments[_parse_fragment(line, sites)] = int(line.fields[1])
        except (ValueError, IndexError):
            raise InputError(gfa.name, "this line of `quasm map` is damaged", line.number) from None
    letters = np.frombuffer(b"".join(carriers), np.uint8).reshape(len(sites), len(haplotypes))
    panel = Panel(sites, haplotypes, letters.astype(np.int16) - _FIRST_ALLELE)
    misfit = _first_misfit(gfa, panel) if sites and not sites[-1].anchor else len(sites) - 1
    if misfit is not None:
        cause = "this line of `quasm map` does not fit the graph; were lines sorted or removed?"
        raise InputError(gfa.name, cause, lines[misfit + 1].number)
    return PanelEvidence(**vars(evidence), panel=panel, costs=costs, fragments=fragments)
