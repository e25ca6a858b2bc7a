"""The `quasm` command, and the one place where failures become exit statuses."""

import atexit
import gc
import logging
import os
import signal
import sys
import threading
from collections import UserDict
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

import click

from quasm import __version__
from quasm.cli.common import examples
from quasm.errors import NotYetError, OptionError, QuasmError

INTERRUPTED, TRY_AGAIN = 130, 75


class _Commands(UserDict[str, Any]):
    """Holds each command's module and function, and imports only the one that is asked for."""

    def __getitem__(self, name: str) -> Any:
        module, function = self.data[name]
        return getattr(import_module(f"quasm.cli.{module}"), function)


_COMMANDS = _Commands(
    map=("map", "map_reads"),
    **{name: (name, name) for name in ("encode", "solve", "decode")},
    **{name: (name, name) for name in ("compare", "inspect", "export", "report")},
    **{name: ("batch.cohort", name) for name in ("sheet", "index", "merge")},
    compile=("batch.warm", "compile_kernels"),
    **{name: ("topics", name) for name in ("formats", "completion")},
)


@click.group(
    commands=_COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=examples(
        "quasm map test-data/pangenome.gfa test-data/sample.fq.gz | quasm encode tangle"
        " | quasm solve --method iqaoa | quasm decode > asm.fa"
    ),
)
@click.version_option(__version__, message="%(version)s")
def quasm() -> None:
    """Quantum optimisation for genome assembly, multiple alignment and RNA folding.

    The commands chain through files or pipes: map, encode, solve, decode. A missing input or "-"
    is stdin. Data go to stdout or -o FILE, and messages to stderr.

    Exit status: 0 done, 1 bad data or a failed run, 2 usage, 75 jobs still on a device,
    130 interrupted.
    """


def _fail(message: object, status: int) -> int:
    if logging.getLogger("quasm").isEnabledFor(logging.DEBUG):
        logging.getLogger("quasm").debug("where it happened", exc_info=True)
    with suppress(OSError):
        click.echo("quasm: error: " + " ".join(str(message).splitlines()), err=True)
    return status


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    try:
        return int(quasm.main(arguments, "quasm", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except NotYetError as error:
        click.echo(f"quasm: {error}", err=True)
        return TRY_AGAIN
    except OptionError as error:
        return _fail(error, 2)
    except QuasmError as error:
        return _fail(error, 1)
    except MemoryError:
        return _fail("out of memory; try a smaller input or a lower --max-qubits", 1)
    except OSError as error:
        return _fail(f"{error.filename or 'input or output'}: {error.strerror or error}", 1)
    except click.Abort:
        return INTERRUPTED


def _exit_on_signals() -> None:
    """Python's own handlers wait for a running kernel, so a thread of ours watches instead."""
    watched, told = os.pipe()
    os.set_blocking(told, False)

    def watch() -> None:
        number = os.read(watched, 1)[0]
        if progress := sys.modules.get("quasm.progress"):
            for words in filter(None, (own() for own in progress.last_words)):
                with suppress(OSError):
                    os.write(2, f"quasm: interrupted; {words}\n".encode())
        if output := sys.modules.get("quasm.formats.output"):
            output.discard_unfinished()
        if processes := sys.modules.get("multiprocessing"):
            for child in processes.active_children():
                child.kill()
        os._exit(128 + number)

    signal.set_wakeup_fd(told)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    threading.Thread(target=watch, daemon=True).start()


def main() -> None:
    # Our own threads do the work; BLAS pools would compete with them and change sums.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(2_000_000)  # a large graph is millions of small objects, and none is garbage
    _exit_on_signals()
    status = None

    @atexit.register
    def leave() -> None:
        """Or the next step of a pipe would wait while numba is taken apart."""
        if status == 0:
            sys.stdout.flush()
            os._exit(0)

    status = run()
    if status:  # workers may still be busy, and stdout may hold what could not be written
        with suppress(OSError):
            sys.stderr.flush()
        os._exit(status)
