"""Divide-and-conquer VQE and its options."""

from typing import Any

from quasm.errors import OptionError
from quasm.methods.declaration import CVAR, ITERATIONS, RESTARTS, Method, Option, code_in, switch


def _check(options: Any) -> None:
    inspired = options.ansatz == "inspired" or not (options.ansatz or options.undivided)
    if options.cvar and not options.undivided:
        raise OptionError("--cvar needs --undivided: a product state's tail is not its blocks'")
    if inspired and (options.layers or options.undivided):
        raise OptionError("--layers and --undivided need --ansatz hea1 or hea2")


METHOD = Method(
    "divide-and-conquer VQE",
    quantum=True,
    shared=(ITERATIONS, RESTARTS, CVAR),
    options=(
        Option(
            "ansatz", ["inspired", "hea1", "hea2"], "The circuit of each block. Default: inspired."
        ),
        switch("undivided", "One circuit for the whole part."),
    ),
    check=_check,
)
__getattr__ = code_in(__name__ + ".search")
