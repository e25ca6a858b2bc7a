"""`quasm formats` and `quasm completion`."""

import click

from quasm.cli.common import examples


@click.command(epilog=examples("quasm formats"))
@click.pass_context
def formats(context: click.Context) -> None:
    """Describe the files that the commands pass to each other.

    Any input may be compressed (gzip, bgzip, bzip2, xz, zstd), and is recognised by its content.

    A weighted graph is GFA. `quasm map` puts depth (DP), copy number (CN) and its unrounded value
    (cn) on segments, and read support (RC) on links. ew is the number of bases behind a figure.
    Where the graph has haplotypes, comment lines give the cost of each genotype at each site.

    A model is JSON. A term is a coefficient followed by variable numbers, and the energy is the
    offset plus the sum of the terms over bits 0 and 1, penalties included. This is all that a
    hand-written QUBO or HUBO needs:

    \b
    {"format": "quasm-model", "version": 1,
     "parts": [{"name": "p", "variables": 3, "offset": 0.0,
                "terms": [[-2.4, 0], [10.0, 0, 2], [1.5, 0, 1, 2]]}]}

    A part may also have labels, a feasible start, squares, and constraints: one_hot, at_most_one,
    conflicts, equalities, inequalities and tables.

    Samples are JSON, with each part's best distinct bitstrings, lowest energy first:

    \b
    {"format": "quasm-samples", "version": 1, "run": {}, "problem": {},
     "parts": [{"name": "p", "qubits": 3, "shots": 1024, "optimal": false,
                "samples": [{"bits": "100", "energy": -2.4, "count": 611,
                             "feasible": true, "source": "circuit"}]}]}

    Character i of bits is variable i; Qiskit prints the reverse. count is how often the last round
    of shots drew it. source is circuit, repaired, decoded (from correlators) or classical.

    A table of bitstrings has a part's name, a tab and its bits on each line. `quasm decode --model`
    reads one from any solver.
    """
    click.echo(context.get_help())


@click.command(epilog=examples('eval "$(quasm completion bash)"'))
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print a shell's completion script."""
    from click.shell_completion import get_completion_class

    script = get_completion_class(shell)
    assert script is not None
    click.echo(script(context.find_root().command, {}, "quasm", "_QUASM_COMPLETE").source())
