"""What every subcommand shares: -o, -q, -v and -t, and the closing line."""

import functools
import logging
import math
import os
import re
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import click

from quasm.cli.headings import heading
from quasm.errors import QuasmError, WrongKindError

Command = Callable[..., None]
log = logging.getLogger("quasm")

CLOSED_PIPE = 141  # as for any tool that SIGPIPE stops
OUTPUT = "Output, messages and threads"
COUNT = click.IntRange(min=1)


class Number(click.FloatRange):
    """A range that also refuses NaN and infinity."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


POSITIVE = Number(min=0, min_open=True)
NOT_NEGATIVE = Number(min=0)
SHARE = Number(min=0, max=1, min_open=True)


class Pair(click.ParamType[tuple[float, float]]):
    """Two numbers with a comma between them."""

    name = "pair"

    def __init__(self, each: Number) -> None:
        self.each = each

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        texts = value.split(",") if isinstance(value, str) else value
        if len(texts) != 2:
            self.fail(f"{value!r} is not two numbers with a comma between them.", param, ctx)
        return tuple(self.each.convert(text, param, ctx) for text in texts)


class InputPath(click.Path):
    """A file to read, or "-". Its reader reports any fault, with status 1."""

    def __init__(self) -> None:
        super().__init__(allow_dash=True, readable=False)


INPUT = InputPath()


def examples(*commands: str) -> str:
    return "\b\nExample, in the source folder:\n" + "\n".join(f"  {line}" for line in commands)


class _Messages(logging.Handler):
    def __init__(self, command: str) -> None:
        super().__init__()
        self.command = command

    def emit(self, record: logging.LogRecord) -> None:
        kind = "warning: " if record.levelno >= logging.WARNING else ""
        text = self.format(record)
        text = " ".join(text.splitlines()) if kind else text
        erase = "\r\x1b[K" if sys.stderr.isatty() else ""  # a progress bar may be showing
        sys.stderr.write(f"{erase}[{self.command}] {kind}{text}\n")


def _input_paths(context: click.Context) -> list[str]:
    given = (context.params[p.name or ""] for p in context.command.params if p.type is INPUT)
    return [
        path
        for value in given
        if value
        for path in (value if isinstance(value, tuple) else [value])
    ]


def _warn_of_repeats(context: click.Context) -> None:
    """A reference may serve twice. Anything else would count double, or take another's place."""
    seen = dict[tuple[int, int], str]()
    reference = context.params.get("cram_reference")
    for path in _input_paths(context):
        if path != reference and os.path.isfile(path):
            key = os.stat(path).st_dev, os.stat(path).st_ino
            if key in seen:
                alias = f", once as {seen[key]}" * (seen[key] != path)
                log.warning(f"{path} is given twice{alias}; was another file meant?")
            seen[key] = path


def _with_order(error: WrongKindError, inputs: list[str]) -> QuasmError:
    """If a later input is what was wanted here, say so."""
    from quasm.formats.peek import kind_of

    faulty = next((n for n, path in enumerate(inputs) if str(error).startswith(f"{path}:")), None)
    for path in inputs[faulty + 1 :] if faulty is not None else ():
        with suppress(QuasmError):
            if kind_of(path) in error.wanted[:1]:
                return QuasmError(f"{error}; {path} is that, so are the files in the wrong order?")
    return error


def check_stdin(inputs: list[str]) -> None:
    """Show the usage rather than wait on a terminal."""
    context = click.get_current_context()
    if inputs.count("-") > 1:
        raise click.UsageError("only one input can come from stdin", context)
    if "-" in inputs and sys.stdin is not None and sys.stdin.isatty():
        click.echo(context.get_help(), err=True)
        context.exit(2)


def _peak_memory() -> str:
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{peak / (2**20 if sys.platform == 'darwin' else 2**10):,.0f} MB"


def subcommand(body: Command) -> Command:
    """Add the common options, check them before any work, and close with time and memory."""

    @heading(OUTPUT)
    @click.option(
        "-o",
        "--output",
        default="-",
        type=click.Path(readable=False),
        metavar="FILE",
        help="Write here, not to stdout.",
    )
    @click.option(
        "-t",
        "--threads",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="Default: the CPUs this job is allowed, 8 at most.",
    )
    @click.option("-q", "--quiet", is_flag=True, help="Show only warnings and errors.")
    @click.option("-v", "--verbose", is_flag=True, help="Show more, and where an error arose.")
    @functools.wraps(body)
    def run(threads: int | None, quiet: bool, verbose: bool, **options: Any) -> None:
        from quasm.formats.output import check_output
        from quasm.progress import show_progress
        from quasm.threads import set_threads

        began, context = time.perf_counter(), click.get_current_context()
        log.handlers, log.propagate = [_Messages(context.command_path)], False
        log.setLevel(logging.WARNING if quiet else logging.DEBUG if verbose else logging.INFO)
        show_progress(not quiet and sys.stderr.isatty())
        set_threads(threads)
        inputs = _input_paths(context)
        check_stdin(inputs)
        check_output(options["output"], inputs)
        try:
            body(**options)
            _warn_of_repeats(context)
        except WrongKindError as error:
            raise _with_order(error, inputs) from None
        except BrokenPipeError:  # the reader has all that it wants
            context.exit(CLOSED_PIPE)
        log.info(f"done in {time.perf_counter() - began:.1f} s, {_peak_memory()}")

    return run


def _sample_name(context: click.Context, _: click.Parameter, text: str | None) -> str | None:
    if text is not None and not re.fullmatch(r"(?![*=])[!-\"$-~]+", text):
        raise click.BadParameter("GFA allows ASCII without spaces and '#', and no '*' or '=' first")
    return text


def locus_options(body: Command) -> Command:
    """Options that say whose reads they are, and which to take."""
    sample = click.option(
        "--sample",
        callback=_sample_name,
        metavar="NAME",
        help="The sample's name in VCF and GFA. Default: from the reads that were mapped.",
    )
    region = click.option(
        "--region",
        metavar="CONTIG:FIRST-LAST",
        help="Take only this from an indexed BAM or CRAM, and from a reference with its panel.",
    )
    cram_reference = click.option(
        "--cram-reference",
        type=INPUT,
        metavar="FASTA",
        help="What a CRAM was compressed against. Default: REF_PATH; for map --vcf, its FASTA.",
    )
    return heading("The sample and its region")(sample(region(cram_reference(body))))


def graph_options(body: Command) -> Command:
    """Options that fill in what a GFA file leaves out."""
    overlap = click.option(
        "--overlap",
        type=click.IntRange(min=0),
        metavar="BASES",
        help="The overlap of links that give '*'. Default: 0.",
    )
    sequences = click.option(
        "--sequences", type=INPUT, metavar="FASTA", help="Bases for segments that give '*'."
    )
    return heading("What a GFA file leaves out")(sequences(overlap(body)))
