"""Whether a part is solved whole or by windows, and on how many qubits.

A variable is a qubit, unless the method's module has a `width` and `window_variables` of its own.
"""

from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from quasm.backends.base import Backend
from quasm.methods.options import Options
from quasm.model.part import Part

WINDOW = 12  # qubits, unless --max-qubits is given: many small windows beat a few wide ones
SUBSPACE = 14  # the qubits' worth of one-hot states that is still quick under an optimiser


class Plan(NamedTuple):
    qubits: int
    simulated: int  # the qubits' worth of amplitudes that a simulator must hold
    window: int | None  # in variables; None to solve the part whole


def method_module(options: Options) -> ModuleType:
    return import_module(f"quasm.methods.{options.method}")


def whole_plan(part: Part, options: Options) -> Plan:
    method = method_module(options)
    qubits = method.width(part, options) if hasattr(method, "width") else part.variables
    simulated = (
        method.simulated_width(part, options) if hasattr(method, "simulated_width") else qubits
    )
    return Plan(qubits, simulated, None)


def memory_of(plans: list[Plan], options: Options) -> int | None:
    """Bytes of state for the widest, on the native simulator; None if it is past any machine."""
    qubits = max((plan.simulated for plan in plans), default=0)
    return None if qubits > 50 else (72 if options.method == "pce" else 24) << qubits


def plan_for(part: Part, options: Options, backend: Backend) -> Plan:
    if not options.is_quantum:
        return Plan(0, 0, None)
    method, usual = method_module(options), backend.default_qubits
    qubits, simulated, _ = whole_plan(part, options)
    if not backend.noisy:
        usual = max(usual, getattr(method, "WIDEST", 0))
    if qubits <= (options.max_qubits or usual) or (
        simulated <= SUBSPACE < qubits and not options.max_qubits
    ):
        return Plan(qubits, simulated, None)
    window = options.max_qubits or WINDOW * (1 + (2 * simulated <= qubits + 2))
    variables = (
        method.window_variables(window, options) if hasattr(method, "window_variables") else window
    )
    return Plan(window, window * simulated // qubits, variables)
