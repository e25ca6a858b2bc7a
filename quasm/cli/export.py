"""`quasm export`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import click

from quasm.cli.common import INPUT, examples, subcommand
from quasm.cli.headings import command, heading
from quasm.cli.method_options import method_options
from quasm.errors import OptionError, QuasmError
from quasm.methods.options import Options
from quasm.progress import counted

if TYPE_CHECKING:
    from quasm.model.part import Part


def _chosen(parts: list["Part"], name: str | None) -> "Part":
    found = [part for part in parts if name in (None, part.name)]
    if not parts:
        raise QuasmError("the model has no part: presolve has settled everything")
    if len(found) != 1:
        names = ", ".join(part.name for part in parts[:8]) + ", ..." * (len(parts) > 8)
        raise OptionError(
            f"the model has {counted(len(parts), 'part')}; choose with --part: {names}"
        )
    return found[0]


def _qasm(part: "Part", options: Options) -> Iterable[str]:
    from quasm.backends.via_qiskit.synthesis import to_qasm
    from quasm.methods.solve import trained_circuit

    return [to_qasm(trained_circuit(part, options))]


@command(
    epilog=examples(
        "quasm encode tangle test-data/assembly.gfa --paper | quasm export --format lp > part.lp"
    )
)
@click.argument("model", type=INPUT, default="-")
@heading("What to write")
@click.option(
    "--format",
    "form",
    type=click.Choice(["lp", "dimod", "qbsolv", "pauli", "qasm"]),
    default="lp",
    help="Default: lp.",
)
@click.option("--part", metavar="NAME", help="Which part, if the model has several.")
@method_options
@subcommand
def export(model: str, form: str, part: str | None, output: str, **settings: Any) -> None:
    """Write a part for another solver.

    lp is a mixed-integer programme; dimod and qbsolv are QUBO files; pauli is the list of a Qiskit
    operator. qasm runs --method and writes its last circuit, angles bound, as OpenQASM 3.
    `quasm decode --model` reads the bits that come back.
    """
    options = Options(**settings)
    if (form == "qasm") != options.is_quantum or (form != "qasm" and options.given()):
        raise OptionError("--format qasm needs a quantum --method, and no other format takes one")

    from quasm.formats.models import exports
    from quasm.formats.models.model_file import read_model
    from quasm.formats.output import write_output

    chosen = _chosen(read_model(model).parts, part)
    writers = {
        "lp": exports.format_lp,
        "dimod": exports.format_dimod,
        "qbsolv": exports.format_qbsolv,
        "pauli": exports.format_paulis,
    }
    write_output(output, _qasm(chosen, options) if form == "qasm" else writers[form](chosen))
