"""`quasm encode`: a subcommand for each problem."""

from importlib import import_module

import click

from quasm.cli.common import examples

# Modules of `quasm.cli.problems`. Each has a command of its own name, and a DECODER.
NAMES = ("tangle", "overlap", "hybrid", "msa", "rna")
PROBLEMS = {name: import_module(f"quasm.cli.problems.{name}") for name in NAMES}


@click.group(epilog=examples("quasm encode tangle test-data/assembly.gfa > model.json"))
def encode() -> None:
    """Turn a biological problem into a polynomial over bits."""


for name, module in PROBLEMS.items():
    encode.add_command(getattr(module, name))
