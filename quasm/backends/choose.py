"""Open a back end by name, importing only what it needs."""

from quasm.backends.base import Backend
from quasm.model.samples import Progress


def open_backend(
    name: str,
    device: str | None = None,
    bond_dimension: int | None = None,
    max_jobs: int | None = None,
    progress: Progress | None = None,
    *,
    instance: str | None = None,
    max_qpu_seconds: int | None = None,
    wait: bool = True,
) -> Backend:
    if name == "native":
        from quasm.backends.simulator.native import NativeBackend

        return NativeBackend()
    if name == "aer":
        from quasm.backends.via_qiskit.aer import AerBackend

        return AerBackend()
    if name == "mps":
        from quasm.backends.via_qiskit.mps import MpsBackend

        return MpsBackend(bond_dimension)
    from quasm.backends.hardware.ibm import IbmBackend

    return IbmBackend(device, max_jobs, progress, instance, max_qpu_seconds, wait)
