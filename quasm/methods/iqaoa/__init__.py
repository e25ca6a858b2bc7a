"""Iterative-QAOA and its options."""

from typing import Any

from quasm.errors import OptionError
from quasm.methods.declaration import BETA, CVAR, ITERATIONS, MIXER, Method, Option, Real, code_in


def _check(options: Any) -> None:
    if options.beta == 0:
        raise OptionError("--beta 0 would leave iqaoa without a mixer")
    if options.feedback and options.mixer == "feasible":
        raise OptionError("--feedback has no effect on --mixer feasible")


METHOD = Method(
    "Iterative-QAOA",
    quantum=True,
    shared=(ITERATIONS, CVAR, MIXER, BETA),
    options=(
        Option(
            "gamma",
            Real(closed=True),
            "The height of the cost's ramp, in the model's units.",
            "ANGLE",
        ),
        Option("feedback", Real(), "Weigh shots by the published exp(-B E^2), unshifted.", "B"),
        Option("clip", Real(0, 0.5), "Keep each bit's probability this far from 0 and 1.", "P"),
    ),
    check=_check,
)
__getattr__ = code_in(__name__ + ".search")
