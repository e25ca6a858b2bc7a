"""`quasm decode`."""

import click

from quasm.cli.common import INPUT, counted, examples, log, subcommand


@click.command(
    epilog=examples(
        "quasm encode tangle test-data/assembly.gfa | quasm solve | quasm decode --format gaf"
    )
)
@click.argument("samples", type=INPUT, default="-")
@click.option("--format", "form", type=click.Choice(["fasta", "gfa", "gaf"]), default="fasta")
@subcommand
def decode(samples: str, form: str, output: str) -> None:
    """Turn bitstrings into sequences."""
    from quasm.errors import QuasmError
    from quasm.formats.output import write_output
    from quasm.formats.samples_file import read_samples
    from quasm.formats.sequences import format_fasta
    from quasm.formats.walks import format_gaf, format_gfa
    from quasm.genome.assembly import contig_records
    from quasm.problems.tangle.decode import decode_tangle

    assembly = decode_tangle(read_samples(samples))
    for name in assembly.unsolved:
        log.warning(f"part {name} has no feasible sample; the contig is broken there")
    if not assembly.walks:
        raise QuasmError("the samples spell no walk")
    if form == "fasta":
        write_output(output, format_fasta(contig_records(assembly.contigs())))
    else:
        write_output(
            output,
            (format_gfa if form == "gfa" else format_gaf)(assembly.graph, assembly.named_walks()),
        )
    log.info(counted(len(assembly.walks), "contig"))
