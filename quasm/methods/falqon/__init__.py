"""FALQON and its options."""

from typing import Any

from quasm.errors import OptionError
from quasm.methods.declaration import MIXER, Method, Option, Real, code_in


def _check(options: Any) -> None:
    if options.rescaling and options.variant != "tr":
        raise OptionError("--rescaling needs --variant tr")


METHOD = Method(
    "feedback, layer by layer",
    quantum=True,
    shared=(MIXER,),
    options=(
        Option(
            "variant",
            ["standard", "tr", "so"],
            "Standard (the default), time-rescaled or second-order.",
        ),
        Option(
            "time_step",
            Real(),
            "The step. Default: near the largest that keeps the energy falling.",
            "DT",
            alias="--dt",
        ),
        Option("rescaling", Real(1, closed=True), "For tr: the mean speed-up. Default: 2.", "A"),
    ),
    check=_check,
)
__getattr__ = code_in(__name__ + ".search")
