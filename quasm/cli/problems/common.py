"""What the problems share: options, the writing of a model, and what `decode` asks of them."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from quasm.cli.common import INPUT, POSITIVE, log
from quasm.progress import counted

if TYPE_CHECKING:
    from quasm.model.part import Model
    from quasm.model.samples import Samples

depth_option = click.option(
    "--depth", type=POSITIVE, metavar="ONE_COPY", help="The depth of one copy. Default: estimated."
)
depths_option = click.option(
    "--depths",
    "table",
    type=INPUT,
    metavar="TABLE",
    help="Each segment's name and mean depth, in place of the graph's tags.",
)
paper_option = click.option(
    "--paper", is_flag=True, help="Build exactly the published Hamiltonian: no presolve, no parts."
)


def paper_settings(paper: bool, settings: dict[str, Any]) -> dict[str, Any]:
    """Those that were given, which only the published model has."""
    given = {name: value for name, value in settings.items() if value is not None}
    if given and not paper:
        raise click.UsageError(f"--{next(iter(given)).replace('_', '-')} needs --paper")
    return given


def write_encoded(model: "Model", output: str) -> None:
    from quasm.formats.models.model_file import write_model

    write_model(model, output)
    sizes = [part.variables for part in model.parts]
    terms = sum(len(part.polynomial) for part in model.parts)
    log.info(
        f"{counted(len(sizes), 'part')}, {counted(sum(sizes), 'variable')}"
        f" ({max(sizes, default=0):,} in the widest), {counted(terms, 'term')}"
    )


class Request(NamedTuple):
    form: str
    reads: tuple[str, ...]
    top: int
    reference: str | None = None
    sample: str | None = None
    region: str | None = None
    cram_reference: str | None = None


def warn_unsolved(names: list[str], consequence: str) -> None:
    for name in names[:10]:
        log.warning(f"part {name} has no feasible sample; {consequence}")
    if names[10:]:
        log.warning(f"nor have {counted(len(names) - 10, 'more part')}")


class Decoder(NamedTuple):
    write: Callable[["Samples", Request], Iterable[str]]
    formats: tuple[str, ...]  # the first is the default
    options: tuple[str, ...] = ()


def _write_assembly(samples: "Samples", request: Request) -> Iterable[str]:
    from quasm.cli.problems.walks import write_assembly

    return write_assembly(samples, request)


ASSEMBLY = Decoder(
    _write_assembly, ("fasta", "gfa", "gaf"), ("--reads", "--region", "--cram-reference", "--top")
)
