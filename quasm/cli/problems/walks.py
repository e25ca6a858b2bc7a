"""`quasm decode` for the three assemblers: contigs, walks or variants."""

from collections.abc import Iterable
from contextlib import nullcontext
from typing import Any

import numpy as np

from quasm.cli.common import log
from quasm.cli.problems.common import Request, warn_unsolved
from quasm.cli.problems.doubts import tell_doubts, tell_self_repeats
from quasm.errors import OptionError, QuasmError
from quasm.formats.graphs.walks import format_gaf, format_gfa
from quasm.formats.sequences import format_fasta
from quasm.genome.dna import reverse_complement
from quasm.genome.graphs.assembly import Assembly, Contig, contig_graph, contig_records
from quasm.genome.graphs.graph import Path, Walk
from quasm.genome.graphs.references import reference_paths, runs_against, walks_along
from quasm.genome.overlapping.self_overlaps import from_origin
from quasm.genome.polishing.result import Polished
from quasm.model.samples import Samples
from quasm.problems.assemblers import decode_assembly
from quasm.problems.doubts import tied_assemblies
from quasm.progress import counted, listed, quietly

SURE_QUALITY, CONTRADICTED = 30, 0.1  # of a site; the share of such sites that is suspect
LONGEST_WALK = 1000  # steps that a FASTA header gives


def _polish(assembly: Assembly, problem: dict[str, Any], request: Request) -> Polished:
    from quasm.api import polish
    from quasm.formats.peek import is_alignment_file
    from quasm.formats.regions import Locus, Region

    if request.region and not any(map(is_alignment_file, request.reads)):
        raise OptionError("--region needs --reads in an indexed BAM or CRAM file")
    region = request.region or problem.get("region")
    locus = Locus(Region.parse(region) if region else None, request.cram_reference)
    polished = polish(assembly, *request.reads, locus=locus)
    sure = contradicted = 0
    for track, unsupported, support in zip(
        assembly.tracks, polished.unsupported, polished.support, strict=False
    ):
        places = track.ends[1:-1][track.qualities[1:-1] >= SURE_QUALITY]
        sure += len(places)
        contradicted += unsupported[places].sum() - 2 * np.mean(support == 0) * len(places)
    if contradicted > CONTRADICTED * sure + 2:
        log.warning(
            f"the reads contradict about {contradicted / sure:.0%} of the alleles that the mapped"
            " reads were sure of; are they another sample's?"
        )
    return polished


def _on_reference_strand(assembly: Assembly, contigs: list[Contig], references: list[Path]) -> None:
    for path in references:
        for number in walks_along(assembly, path):
            if runs_against(assembly.graph, assembly.walks[number], path):
                assembly.walks[number] = assembly.walks[number].reversed()
                if contigs:
                    text, circular = contigs[number]
                    contigs[number] = Contig(reverse_complement(text), circular)


def _description(assembly: Assembly, number: int) -> str:
    nodes, circular = assembly.walks[number]
    text = " linear=true" * (not circular)
    if assembly.units:
        text += f" depth={assembly.copies[number] * assembly.units[number]:.1f}"
    if len(nodes) > LONGEST_WALK:
        return f"{text} steps={len(nodes)}"
    return f"{text} walk={','.join(map(assembly.graph.node_name, nodes))}"


def _notes(assembly: Assembly, polished: bool, more: str) -> list[str]:
    """A walk through a panel also has its phase sets, to which polishing would add; and where there
    are several chains, a path of its own."""
    graph, firsts = assembly.graph, assembly.graph.first_paths
    notes = [" order=mates" * (n in assembly.reordered) for n in range(len(assembly.walks))]
    for number, (walk, track) in enumerate(zip(assembly.walks, assembly.tracks, strict=False)):
        sets = 0 if polished else len(set(track.phase_sets.tolist()) - {-1})
        along = f" along={firsts[graph.component_of[walk.nodes[0] >> 1]]}" * (len(firsts) > 1)
        notes[number] += along + f" phase_sets={sets}" * bool(sets)
    return [note + more + _description(assembly, n) for n, note in enumerate(notes)]


def _figures(assembly: Assembly, samples: Samples) -> dict[str, float]:
    """For the table of a cohort."""
    bests = [(part.best, part.start_energy) for part in samples.parts if part.best]
    depth = {"depth": samples.problem["one_copy"]} if "one_copy" in samples.problem else {}
    return depth | {
        "ploidy": assembly.ploidy,
        "parts": len(samples.parts),
        "unsolved_parts": len(assembly.unsolved),
        "circuit_parts": sum(best.source == "circuit" for best, _ in bests),
        "bettered_parts": sum(
            start is not None and best.energy < start - 1e-9 for best, start in bests
        ),
    }


def write_assembly(samples: Samples, request: Request) -> Iterable[str]:
    assembly, form = decode_assembly(samples), request.form
    consequence = (
        "it keeps the encoder's start" if assembly.tracks else "the contig is broken there"
    )
    warn_unsolved(assembly.unsolved, consequence)
    if not assembly.walks:
        raise QuasmError("the samples spell no walk")
    if form == "gaf" and request.reads:
        raise OptionError("--format gaf gives the walks, which --reads does not change")
    if (request.region or request.cram_reference) and not request.reads:
        raise OptionError("--region and --cram-reference need --reads")
    if request.sample and form not in ("vcf", "gfa"):
        raise OptionError("--sample has an effect only with --format vcf or gfa")
    if request.top == 1:
        lines = _write(assembly, samples, request)
        tell_doubts(samples, assembly)
        return lines
    if form not in ("fasta", "gaf"):
        raise OptionError("--top needs --format fasta or gaf")
    found, written = tied_assemblies(samples, request.top + 1, assembly), list[str]()
    for number, (behind, own) in enumerate(found[: request.top], 1):
        with quietly() if number > 1 else nullcontext():
            written += _write(own, samples, request, f"assembly_{number}_", f" behind={behind:.3g}")
    more = "more than " * (len(found) > request.top)
    log.info(f"assemblies that the evidence cannot tell apart: {more}{len(found[: request.top])}")
    tell_doubts(samples, assembly, shown=True)
    return written


def _write(
    assembly: Assembly, samples: Samples, request: Request, prefix: str = "", more: str = ""
) -> Iterable[str]:
    graph, ploidy, form, problem = assembly.graph, assembly.ploidy, request.form, samples.problem
    references = (
        reference_paths(graph, request.reference) if request.reference or form == "vcf" else []
    )
    sample = request.sample or problem.get("sample", "sample")
    # Readers of GFA 1.0 refuse W lines, so they are written only where haplotypes are at issue.
    owner = (sample, ploidy) if graph.paths or request.sample or "sample" in problem else None
    if form in ("gfa", "gaf") and not request.reads:
        _on_reference_strand(assembly, [], references)
        walks = {prefix + name: walk for name, walk in assembly.named_walks().items()}
        return format_gfa(graph, walks, owner) if form == "gfa" else format_gaf(graph, walks)
    polished = _polish(assembly, problem, request) if request.reads else None
    if form == "vcf":
        from quasm.formats.variants.vcf import format_vcf
        from quasm.genome.haplotypes.calls import call_variants

        found = call_variants(assembly, references, polished)
        calls = [call for own in found for call in own.calls]
        sets = len({call.phase_set for call in calls} - {None})
        log.info(
            f"{counted(len(calls), 'variant')} against {listed([path.name for path in references])}"
            + f", in {counted(sets, 'phase set')}" * bool(sets)
        )
        return format_vcf(found, sample, "region" not in problem, _figures(assembly, samples))
    contigs = polished.contigs if polished else assembly.drafts()
    _on_reference_strand(assembly, contigs, references)
    if problem["kind"] != "tangle":  # whose segments start at no reproducible place
        contigs = list(map(from_origin, contigs))
    notes = _notes(assembly, polished is not None, more)
    records = [own._replace(name=prefix + own.name) for own in contig_records(contigs, notes)]
    if not graph.paths:
        tell_self_repeats(records)
    log.info(f"{counted(len(records), 'contig')}, {sum(len(r.sequence) for r in records):,} bases")
    if form == "fasta":
        return format_fasta(records)
    own = {record.name: Walk([2 * number]) for number, record in enumerate(records)}
    return format_gfa(contig_graph(contigs), own if owner else {}, owner, as_paths=False)
