"""Sign in to IBM Quantum, and settle who pays."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import qiskit_ibm_runtime
from qiskit_ibm_runtime.accounts.exceptions import AccountNotFoundError

from quasm.errors import QuasmError
from quasm.progress import listed

log = logging.getLogger(__name__)

FREE = ("free", "trial")


class Account(NamedTuple):
    service: Any
    crn: str
    name: str
    plan: str
    free: bool


def without_secrets(error: object) -> str:
    """An error's text, less anything that could be a token."""
    text = str(error)
    if token := os.environ.get("QISKIT_IBM_TOKEN"):
        text = text.replace(token, "[hidden]")
    return re.sub(r"[\w.~+/=-]{40,}", "[hidden]", text)


@contextmanager
def failing_as(what: str) -> Iterator[None]:
    """The service's failures have no common base class."""
    try:
        yield
    except QuasmError:
        raise
    except Exception as error:
        raise QuasmError(f"{what}: {without_secrets(error)}") from None


class _Relay(logging.Handler):
    """The library's own lines could quote a request, and with it the account."""

    def emit(self, record: logging.LogRecord) -> None:
        log.warning(f"IBM's library says: {without_secrets(record.getMessage())}")


def relay_warnings() -> None:
    library = logging.getLogger("qiskit_ibm_runtime")
    library.handlers, library.propagate = [_Relay()], False
    library.setLevel(logging.WARNING)


def _saved_instance() -> str | None:
    """The library forgets it when the environment has a token."""
    with suppress(OSError, ValueError, KeyError):
        saved = qiskit_ibm_runtime.QiskitRuntimeService.saved_accounts()
        first = sorted(
            saved, key=lambda n: (not saved[n].get("is_default_account"), n[:8] != "default-")
        )
        return saved[first[0]].get("instance") if first else None
    return None


def _signed_in(instance: str) -> Any:
    try:
        return qiskit_ibm_runtime.QiskitRuntimeService(instance=instance)
    except (AccountNotFoundError, PermissionError, FileNotFoundError):
        raise QuasmError(
            "no IBM Quantum account is saved; call QiskitRuntimeService.save_account() once or set"
            " QISKIT_IBM_TOKEN, or try --device fake_pittsburgh"
        ) from None
    except Exception as error:  # the library blames the token for network faults too
        cause = without_secrets(error)
        raise QuasmError(
            f"cannot sign in to IBM Quantum; check the account and the network: {cause}"
        ) from None


def open_account(instance: str | None) -> Account:
    """A paid instance is used only if it is named: here, in the environment or in the account."""
    wanted = instance or os.environ.get("QISKIT_IBM_INSTANCE") or _saved_instance() or "auto"
    with failing_as("cannot list the account's instances"):
        known = list(_signed_in(wanted if wanted.startswith("crn:") else "auto").instances())
    choices = listed([f"{own['name']} ({own['plan']})" for own in known])
    if wanted == "auto":
        fitting = [own for own in known if own["pricing_type"] in FREE][:1]
        cause = "this account has no free instance"
    else:
        fitting = [own for own in known if wanted in (own["name"], own["crn"])]
        cause = f"this account has {len(fitting) or 'no'} instances named {wanted!r}"
    if len(fitting) != 1:
        raise QuasmError(f"{cause}; give --instance the name or CRN of one to pay: {choices}")
    (own,) = fitting
    free = own["pricing_type"] in FREE
    return Account(_signed_in(own["crn"]), own["crn"], own["name"], own["plan"], free)
