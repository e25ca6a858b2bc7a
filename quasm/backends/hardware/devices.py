"""Find an IBM device, real or fake."""

import difflib
from datetime import UTC
from typing import Any

from qiskit.exceptions import QiskitError
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2
from qiskit_ibm_runtime.utils.backend_converter import convert_to_target

from quasm.backends.hardware.account import failing_as
from quasm.errors import QuasmError


def is_fake(name: str | None) -> bool:
    return name is not None and name.startswith("fake_")


def fake_device(name: str) -> Any:
    classes: list[Any] = [
        value for value in vars(fake_provider).values() if isinstance(value, type)
    ]
    known = {c.backend_name: c for c in classes if issubclass(c, FakeBackendV2) and c.backend_name}
    if name not in known:
        raise QuasmError(f"there is no device {name!r}; try {_nearest(name, list(known))}")
    return known[name]()


def _nearest(name: str, names: list[str]) -> str:
    return ", ".join(difflib.get_close_matches(name, names, 3, 0)) or "--device fake_pittsburgh"


def real_device(service: Any, name: str | None, qubits: int) -> Any:
    """The named device, or else the least busy one that is wide enough."""
    with failing_as("cannot get a device from IBM Quantum"):
        if name is None:
            return service.least_busy(min_num_qubits=qubits, operational=True)
        names = [device.name for device in service.backends()]
        if name not in names:
            raise QuasmError(f"this instance has no device {name!r}; try {_nearest(name, names)}")
        return service.backend(name)


def target_of(device: Any) -> Any:
    """The library can fail to leave out a qubit that is not operational. Its gates then stay, with
    an error of 1."""
    with failing_as(f"cannot read the calibration of {device.name}"):
        try:
            return device.target
        except (TypeError, KeyError, AttributeError, ValueError, QiskitError):
            properties = device.properties()
        target = convert_to_target(device.configuration(), properties, filter_faulty=False)
        faulty = set(properties.faulty_qubits())
        broken = {(gate.gate, tuple(gate.qubits)) for gate in properties.faulty_gates()}
        for name in target.operation_names:
            for qubits, own in target[name].items():
                if own and (faulty.intersection(qubits) or (name, qubits) in broken):
                    own.error = 1.0
        device._target = target  # the primitives read it again
        return target


def calibration_date(device: Any) -> str | None:
    properties = device.properties()
    return properties and str(properties.last_update_date.astimezone(UTC).isoformat())
