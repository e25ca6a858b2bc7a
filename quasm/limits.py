"""Sizes past which work is refused. docs/limits.md lists them for users."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from quasm.errors import LimitError

VARIABLES = 1_000_000  # in one part
TERMS = 20_000_000  # in one part
DEGREE = 24
JSON_DEPTH = 64
GRAPH_BASES = 500_000_000
COPIES = 10_000  # of one segment
RNA_LENGTH = 100_000
MSA_RESIDUES, MSA_LENGTH = 10_000_000, 5_000
MSA_SEQUENCES, MSA_SIZE = 300, 6_000_000  # with --matrix; the second is sequences x all residues
MPS_QUBITS = 2_000
FEASIBLE_STATES = 2**20  # that the native simulator lists


def require(what: str, size: float, limit: float, advice: str) -> None:
    """Refuse `size` of `what` if it is over the limit."""
    if size > limit:
        raise LimitError(f"{what}: {size:,.0f} is over the limit of {limit:,.0f}; {advice}")


@cache
def usable_memory() -> int:
    """Bytes that this job may take: the machine's, or less under a cgroup or `ulimit -v`."""
    import resource

    allowed = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            allowed.append(int(Path("/sys/fs/cgroup", name).read_text()))
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        allowed.append(address_space)
    return min(allowed)


def require_memory(qubits: int, bytes_an_amplitude: int) -> None:
    """Refuse a state that would not fit, and say what would."""
    fitting = int(0.9 * usable_memory() / bytes_an_amplitude).bit_length() - 1
    if qubits > fitting:
        need = (
            f"{bytes_an_amplitude * 2.0 ** (qubits - 30):,.0f} GB" if qubits < 50 else "petabytes"
        )
        raise LimitError(
            f"{qubits:,} qubits need {need} of memory, and {usable_memory() / 2**30:.1f} GB hold"
            f" {fitting}; use --max-qubits {fitting} or less, or --backend mps"
        )
