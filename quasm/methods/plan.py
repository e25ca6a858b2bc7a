"""Whether a part is solved whole or by windows, and on how many qubits.

A variable is a qubit, unless the method's module has a `width` and `window_variables` of its own.
"""

from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from quasm import limits
from quasm.backends.base import Backend
from quasm.errors import LimitError
from quasm.methods.declaration import MIXER
from quasm.methods.mixers import count_states, exchanges_for, has_rules
from quasm.methods.options import METHODS, Options
from quasm.model.part import Part

WINDOW = 12  # qubits, unless --max-qubits is given: many small windows beat a few wide ones
SUBSPACE = 14  # the qubits' worth of one-hot states that is still quick under an optimiser
STATES = 2**16  # feasible ones up to which a part is taken whole, unless --max-qubits is given


class Plan(NamedTuple):
    qubits: int
    simulated: int  # the qubits' worth of amplitudes that a simulator must hold
    window: int | None  # in variables; None to solve the part whole


def method_module(options: Options) -> ModuleType:
    return import_module(f"quasm.methods.{options.method}")


def whole_plan(part: Part, options: Options) -> Plan:
    """With a mixer other than `feasible`."""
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


def _listed_width(part: Part, options: Options, backend: Backend) -> int | None:
    """The qubits' worth of feasible states, where the simulator would hold just those; 0 if they
    are too many."""
    mixes = MIXER in METHODS[options.method].shared and options.backend_name == "native"
    if not (mixes and has_rules(part) and (exchanges := exchanges_for(part, options, backend))):
        return None
    given = options.max_qubits or part.variables <= WINDOW
    states = count_states(part, exchanges, limits.FEASIBLE_STATES if given else STATES)
    return max((states - 1).bit_length(), 1) if states else 0


def holds(part: Part, options: Options, backend: Backend) -> bool:
    """Whether the back end has room for the whole part."""
    if (listed := _listed_width(part, options, backend)) is not None:
        return listed > 0
    try:
        backend.require_width(whole_plan(part, options).simulated)
    except LimitError:
        return False
    return True


def plan_for(part: Part, options: Options, backend: Backend) -> Plan:
    if not options.is_quantum:
        return Plan(0, 0, None)
    method, usual, most = method_module(options), backend.default_qubits, options.max_qubits
    qubits, simulated, _ = whole_plan(part, options)
    if not backend.noisy:
        usual = max(usual, getattr(method, "WIDEST", 0))
    listed = None if qubits > (most or qubits) else _listed_width(part, options, backend)
    if listed:
        return Plan(qubits, listed, None)
    narrow = qubits <= most if most else qubits <= usual or simulated <= SUBSPACE
    if narrow and listed is None and holds(part, options, backend):
        return Plan(qubits, simulated, None)
    window = most if most and not narrow else WINDOW * (1 + (2 * simulated <= qubits + 2))
    variables = (
        method.window_variables(window, options) if hasattr(method, "window_variables") else window
    )
    return Plan(window, min(window * simulated // qubits, usual), variables)
