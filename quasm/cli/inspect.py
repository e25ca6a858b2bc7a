"""`quasm inspect`."""

import io
import json
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from quasm.cli.common import INPUT, OUTPUT, examples, subcommand
from quasm.cli.headings import command, heading
from quasm.methods.options import METHOD_OPTIONS, Options

if TYPE_CHECKING:
    from quasm.formats.streams import Source
    from quasm.model.part import Model
    from quasm.model.samples import Samples, Solution

Facts = dict[str, Any]
ROWS_SHOWN = 30


def _graph(source: "Source", strict: bool = False) -> Facts:
    from quasm.formats.graphs.gfa import parse_gfa
    from quasm.formats.graphs.gfa_depth import depth_tag

    if strict:
        from quasm.formats.graphs.gfa_strict import validate

        texts = list(source.lines())
        again: Any = io.BufferedReader(io.BytesIO("\n".join(text for _, text in texts).encode()))
        gfa = parse_gfa(replace(source, stream=again), {})
        validate(gfa, texts)
    else:
        gfa = parse_gfa(source, {}, spelled=False)
    segments = gfa.graph.segments
    return {
        "segments": len(segments),
        "links": len(gfa.graph.links),
        "bases": sum(segment.length for segment in segments),
        "without_sequence": sum(segment.sequence is None for segment in segments),
        "components": len(gfa.graph.components),
        "paths": sum(line.fields[0] in ("P", "W") for line in gfa.lines),
        "depth_tag": depth_tag(gfa),
    }


def _sequences(source: "Source") -> Facts:
    from quasm.formats.sequences import parse_records

    records = bases = longest = 0
    for record in parse_records(source):
        size = len(record.sequence)
        records, bases, longest = records + 1, bases + size, max(longest, size)
    return {"records": records, "bases": bases, "longest": longest}


def _alignments(source: "Source") -> Facts:
    from quasm.formats.graphs.gaf import parse_rows

    aligned = [row.path != "*" for row in parse_rows(source)]
    return {"records": len(aligned), "aligned": sum(aligned)}


def _needs(model: "Model", options: Options) -> Facts:
    from quasm.backends.base import Backend
    from quasm.methods.plan import memory_of, plan_for, whole_plan

    parts = [part for part in model.parts if part.variables]
    usual = [plan_for(part, options, Backend()) for part in parts]
    whole = [
        whole_plan(part, options) if plan.window else plan
        for part, plan in zip(parts, usual, strict=True)
    ]
    return {
        "method": options.method + " --mixer xy" * bool(options.mixer),
        "qubits": max((plan.qubits for plan in whole), default=0),
        "memory": memory_of(whole, options),
        "parts_in_windows": sum(plan.window is not None for plan in usual),
        "memory_by_default": memory_of(usual, options),
    }


def _model(model: "Model") -> Facts:
    parts = [
        {
            "name": p.name,
            "variables": p.variables,
            "terms": len(p.polynomial),
            "degree": p.polynomial.degree,
        }
        for p in model.parts
    ]
    quantum = [options for name in METHOD_OPTIONS if (options := Options(name)).is_quantum]
    return {
        "problem": model.problem.get("kind"),
        "variables": sum(part.variables for part in model.parts),
        "terms": sum(len(part.polynomial) for part in model.parts),
        "degree": max((part.polynomial.degree for part in model.parts), default=0),
        "parts": parts,
        "methods": [_needs(model, options) for options in (*quantum, Options("qaoa", mixer="xy"))],
    }


def _solution(part: "Solution") -> Facts:
    best = part.best or next(iter(part.samples), None)
    facts = {"name": part.name, "qubits": part.qubits, "start": part.start_energy}
    facts |= {
        "energy": best and best.energy,
        "feasible": bool(part.best),
        "source": best and best.source,
    }
    facts |= {
        "optimal": part.optimal,
        "gap": (part.certificate or {}).get("gap"),
        "hit_rate": part.trace.get("hit_rate"),
    }
    for name, control in (part.control or {}).items():
        facts |= {f"{name}: {key}": control.get(key) for key in ("energy", "hit_rate")}
    return facts


def _samples(samples: "Samples") -> Facts:
    return {
        "problem": samples.problem.get("kind"),
        **{key: samples.run.get(key) for key in ("method", "backend", "seed")},
        "energy": sum(part.best.energy for part in samples.parts if part.best),
        "infeasible_parts": sum(not part.best for part in samples.parts),
        "parts": [_solution(part) for part in samples.parts],
    }


def describe(source: "Source", strict: bool = False) -> Facts:
    from quasm.formats.models.documents import parse_json
    from quasm.formats.models.model_file import parse_any_model
    from quasm.formats.models.samples_file import parse_samples
    from quasm.formats.sequences import READ_KINDS
    from quasm.formats.sniff import Kind

    if strict:
        source.expect("a GFA graph", Kind.GFA)
        facts = _graph(source, strict)
    elif source.kind in (Kind.LP, Kind.MPS, Kind.QUBO):
        facts = _model(parse_any_model(source))
    elif source.kind in (Kind.JSON, Kind.MODEL, Kind.SAMPLES):
        document = parse_json(source)
        facts = (
            _samples(parse_samples(document))
            if source.kind is Kind.SAMPLES
            else _model(parse_any_model(source, document))
        )
    else:
        readers = {Kind.GFA: _graph, Kind.GAF: _alignments} | dict.fromkeys(READ_KINDS, _sequences)
        readers |= {Kind.EMPTY: _sequences} if source.name != "stdin" else {}
        source.expect("a graph, sequences, alignments, a model or samples", *readers)
        facts = readers[source.kind](source)
    return {"file": source.name, "format": source.kind.name.lower()} | facts


def _cell(key: str, value: object) -> str:
    if key.startswith("memory"):
        return f"{max(value >> 20, 1):,} MB" if isinstance(value, int) else "too much"
    if isinstance(value, bool) or value is None:
        return {True: "yes", False: "no", None: "-"}[value]
    return (
        f"{value:,}"
        if isinstance(value, int)
        else f"{value:.6g}"
        if isinstance(value, float)
        else str(value)
    )


def _as_text(facts: Facts) -> Iterator[str]:
    from quasm.formats.models.scores_file import aligned

    for key, value in facts.items():
        if key != "methods":
            shown = _cell(key, len(value) if isinstance(value, list) else value)
            yield f"{key.replace('_', ' '):18}{shown}\n"
    for rows in (value for value in facts.values() if isinstance(value, list) and value):
        keys = [
            key
            for key in rows[0]
            if any(row.get(key) is not None for row in rows) or key == "memory"
        ]
        table = [[key.replace("_", " ") for key in keys]]
        table += [[_cell(key, row.get(key)) for key in keys] for row in rows[:ROWS_SHOWN]]
        yield "\n"
        yield from aligned(table)
        if rows[ROWS_SHOWN:]:
            yield f"and {len(rows) - ROWS_SHOWN:,} more; --json lists them all\n"


@command(epilog=examples("quasm encode rna test-data/rna.fa | quasm inspect"))
@click.argument("file", type=INPUT, default="-")
@click.option(
    "--strict", is_flag=True, help="Hold a graph to the GFA specification, with gfapy. Slow."
)
@heading(OUTPUT)
@click.option("--json", "as_json", is_flag=True, help="Write one JSON object, not a table.")
@subcommand
def inspect(file: str, strict: bool, as_json: bool, output: str) -> None:
    """Show what quasm reads in any of its inputs or outputs.

    For a model: its parts, and the qubits and simulator memory that each method would need to
    take the widest whole. For samples: energies, feasibility, gaps and controls.
    """
    from quasm.formats.output import write_output
    from quasm.formats.streams import open_input

    with open_input(file) as source:
        facts = describe(source, strict)
    write_output(output, json.dumps(facts, indent=1) + "\n" if as_json else _as_text(facts))
