"""Pauli correlation encoding and its options."""

from typing import Any

from quasm.errors import OptionError
from quasm.methods.declaration import (
    BETA,
    CURVES,
    ITERATIONS,
    RESTARTS,
    Method,
    Option,
    Real,
    code_in,
    switch,
)


def _check(options: Any) -> None:
    for name in ("restarts", "beta", "sigma"):
        if getattr(options, name) is not None and options.decoder not in (None, "pagd"):
            raise OptionError(f"--{name} has no effect on --decoder {options.decoder}")


METHOD = Method(
    "Pauli correlation encoding",
    quantum=True,
    shared=(ITERATIONS, RESTARTS, BETA, CURVES),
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
        Option("alpha", Real(0, 100), "The sharpness of the soft bits. Default: 8.", "A"),
        Option("sigma", Real(0, 1, closed=True), "The noise of each restart. Default: 0.2.", "S"),
        Option(
            "assignment",
            ["pairs", "axes", "random"],
            "The order in which variables take correlators. Default: pairs.",
        ),
        switch(
            "decode_always", "Decode at every evaluation of a published loss, and keep the best."
        ),
    ),
    check=_check,
)
__getattr__ = code_in(__name__ + ".search")
