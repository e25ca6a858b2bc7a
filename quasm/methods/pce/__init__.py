"""Pauli correlation encoding and its options."""

from typing import Any

from quasm.errors import OptionError
from quasm.methods.declaration import ITERATIONS, RESTARTS, Method, Option, code_in


def _check(options: Any) -> None:
    if options.restarts and options.decoder not in (None, "pagd"):
        raise OptionError(f"--restarts has no effect on --decoder {options.decoder}")


METHOD = Method(
    "Pauli correlation encoding",
    quantum=True,
    shared=(ITERATIONS, RESTARTS),
    options=(
        Option(
            "topology",
            ["nn", "informed-k", "informed-2k", "all"],
            "The entangled pairs. Default: informed-k.",
        ),
        Option(
            "angles",
            ["layer", "gate"],
            "An angle for each layer, as published, or each gate. Default: gate on native.",
        ),
        Option(
            "loss",
            ["decoded", "qubo", "ising"],
            "Train on decoded energies (the default), or the published sigmoid or tanh loss.",
        ),
        Option("decoder", ["pagd", "sign", "sign-ls"], "From correlators to bits. Default: pagd."),
    ),
    check=_check,
)
__getattr__ = code_in(__name__ + ".search")
