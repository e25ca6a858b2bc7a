"""Find an IBM device, real or fake."""

import difflib
import os
import re
from typing import Any

import qiskit_ibm_runtime
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.accounts.exceptions import AccountNotFoundError
from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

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


def without_secrets(error: object) -> str:
    """An error's text, less anything that could be a token."""
    text = str(error)
    if token := os.environ.get("QISKIT_IBM_TOKEN"):
        text = text.replace(token, "[hidden]")
    return re.sub(r"[\w.~+/=-]{40,}", "[hidden]", text)


def open_service() -> Any:
    try:
        return qiskit_ibm_runtime.QiskitRuntimeService()
    except (AccountNotFoundError, OSError):
        raise QuasmError(
            "no IBM Quantum account is saved; call QiskitRuntimeService.save_account() once or set"
            " QISKIT_IBM_TOKEN, or try --device fake_pittsburgh"
        ) from None
    except Exception as error:  # the library blames the token for network faults too
        cause = without_secrets(error)
        raise QuasmError(
            f"cannot sign in to IBM Quantum; check the account and the network: {cause}"
        ) from None


def real_device(service: Any, name: str | None, qubits: int) -> Any:
    """The named device, or else the least busy one that is wide enough."""
    try:
        if name is None:
            return service.least_busy(min_num_qubits=qubits, operational=True)
        names = [device.name for device in service.backends()]
        if name in names:
            return service.backend(name)
    except Exception as error:
        raise QuasmError(
            f"cannot get a device from IBM Quantum: {without_secrets(error)}"
        ) from None
    raise QuasmError(f"this account has no device {name!r}; try {_nearest(name, names)}")
