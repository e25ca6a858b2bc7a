"""Divide-and-conquer VQE and its options."""

from typing import Any

from quasm.errors import OptionError
from quasm.methods.declaration import (
    CURVES,
    CVAR,
    ITERATIONS,
    RESTARTS,
    Method,
    Option,
    Span,
    code_in,
    switch,
)


def _check(options: Any) -> None:
    inspired = options.ansatz == "inspired" or not (options.ansatz or options.undivided)
    if options.cvar and not options.undivided:
        raise OptionError("--cvar needs --undivided: a product state's tail is not its blocks'")
    if inspired and (options.layers or options.undivided):
        raise OptionError("--layers and --undivided need --ansatz hea1 or hea2")
    if options.start_angles and options.start_angles[0] > options.start_angles[1]:
        raise OptionError("--start-angles LOW,HIGH must not fall")


METHOD = Method(
    "divide-and-conquer VQE",
    quantum=True,
    shared=(CURVES, ITERATIONS, RESTARTS, CVAR),
    options=(
        Option(
            "ansatz", ["inspired", "hea1", "hea2"], "The circuit of each block. Default: inspired."
        ),
        switch("undivided", "One circuit for the whole part."),
        Option(
            "start_angles",
            Span(2),
            "The first angles' range, in units of pi. Default: 0.3,0.5 for inspired, else 0,1.",
            "LOW,HIGH",
        ),
    ),
    check=_check,
)
__getattr__ = code_in(__name__ + ".search")
