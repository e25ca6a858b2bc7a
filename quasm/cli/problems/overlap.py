"""`quasm encode overlap`, and how its answer is written."""

import click

from quasm.cli.common import INPUT, POSITIVE, Pair, examples, subcommand
from quasm.cli.headings import command, heading
from quasm.cli.problems.common import ASSEMBLY, paper_option, paper_settings, write_encoded


@command(epilog=examples("quasm encode overlap test-data/long.fq.gz > model.json"))
@click.argument("reads", type=INPUT, nargs=-1, default=["-"])
@heading("Evidence")
@click.option(
    "--paf",
    type=INPUT,
    metavar="PAF",
    help="Overlaps from `minimap2 -x ava-ont`. Default: our own.",
)
@heading("Model")
@click.option(
    "--all-reads", is_flag=True, help="Leave the order of all uncontained reads to the solver."
)
@paper_option
@click.option(
    "--penalties",
    type=Pair(POSITIVE),
    metavar="A,B",
    help="For a read's place, and a place's read. Default: above the longest overlap.",
)
@subcommand
def overlap(
    reads: tuple[str, ...],
    paf: str | None,
    all_reads: bool,
    paper: bool,
    penalties: tuple[float, float] | None,
    output: str,
) -> None:
    """The order of reads along the genome, from their overlaps.

    READS are long and may be noisy, or short and exact.
    """
    paper_settings(paper, {"penalties": penalties})

    from quasm.formats.families import read_long_reads
    from quasm.formats.graphs.gaf import read_paf
    from quasm.genome.overlapping.overlaps import Overlaps
    from quasm.problems.overlap.encode import encode_overlap

    records = read_long_reads(reads)
    overlaps = Overlaps.of(read_paf(paf, records)) if paf else None
    write_encoded(encode_overlap(records, overlaps, all_reads, paper, penalties), output)


DECODER = ASSEMBLY
