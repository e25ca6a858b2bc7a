"""FALQON and its options."""

from typing import Any

from quasm.errors import OptionError
from quasm.methods.declaration import MIXER, Method, Option, Real, code_in


def _check(options: Any) -> None:
    if (options.rescaling or options.final_time) and options.variant != "tr":
        raise OptionError("--rescaling and --final-time need --variant tr")
    if options.law and options.variant not in ("tr", "so"):
        raise OptionError("--law needs --variant tr or so")
    if options.step_search and options.time_step:
        raise OptionError("give either --time-step or --step-search")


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
        Option(
            "final_time", Real(), "For tr: the pace repeats after T / A. Default: by --law.", "T"
        ),
        Option(
            "law",
            ["corrected", "printed"],
            "For tr and so: ours (the default), or Eqs. 9 and 11 as printed.",
        ),
        Option(
            "step_search",
            ["critical", "best"],
            "Find the longest step that never raises the energy, or the one that ends lowest.",
        ),
    ),
    check=_check,
)
__getattr__ = code_in(__name__ + ".search")
