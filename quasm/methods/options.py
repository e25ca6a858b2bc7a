"""The settings of a run, and which method or back end takes which. Imports nothing heavy."""

from dataclasses import dataclass, fields
from typing import Any

from quasm.errors import OptionError

BACKENDS = ("native", "aer", "mps", "ibm")

_ANY_METHOD = {"method", "seed", "keep", "certify", "time_limit", "shard"}
_ANY_CIRCUIT = {"backend", "shots", "layers", "max_qubits", "control", "dry_run"}
METHOD_OPTIONS = {
    "auto": set[str](),
    "exact": set[str](),
    "anneal": {"iterations", "restarts"},
    "iqaoa": _ANY_CIRCUIT | {"iterations", "cvar", "beta", "gamma", "feedback", "clip"},
    "qaoa": _ANY_CIRCUIT | {"iterations", "mixer", "cvar"},
    "falqon": _ANY_CIRCUIT | {"variant", "time_step", "rescaling"},
    "vqe": _ANY_CIRCUIT | {"iterations", "restarts", "ansatz", "undivided", "cvar"},
    "pce": _ANY_CIRCUIT | {"iterations", "restarts", "topology", "angles", "loss", "decoder"},
}
BACKEND_OPTIONS = {"mps": {"bond_dimension"}, "ibm": {"device", "max_jobs"}}


@dataclass(frozen=True)
class Options:
    """None leaves a setting to the method, which scales it from the model."""

    method: str = "auto"
    backend: str | None = None
    seed: int = 0
    keep: int = 10
    certify: bool = False
    control: bool = False
    time_limit: float | None = None
    shard: tuple[int, int] | None = None  # the K-th of N, from 1
    dry_run: bool = False
    device: str | None = None
    max_jobs: int | None = None
    bond_dimension: int | None = None
    restarts: int | None = None
    shots: int | None = None
    layers: int | None = None
    iterations: int | None = None
    max_qubits: int | None = None
    cvar: float | None = None
    beta: float | None = None
    gamma: float | None = None
    feedback: float | None = None
    clip: float | None = None
    variant: str | None = None
    time_step: float | None = None
    rescaling: float | None = None
    ansatz: str | None = None
    undivided: bool = False
    mixer: str | None = None
    topology: str | None = None
    angles: str | None = None
    loss: str | None = None
    decoder: str | None = None

    def __post_init__(self) -> None:
        if self.method not in METHOD_OPTIONS:
            raise OptionError(f"the method is one of {', '.join(METHOD_OPTIONS)}")
        if self.backend not in (None, *BACKENDS):
            raise OptionError(f"the back end is one of {', '.join(BACKENDS)}")
        taken = _ANY_METHOD | METHOD_OPTIONS[self.method]
        for name in self.given():
            flag = "--" + name.replace("_", "-")
            owner = next((b for b, names in BACKEND_OPTIONS.items() if name in names), None)
            if owner and self.is_quantum and owner != self.backend_name:
                raise OptionError(f"{flag} needs --backend {owner}")
            if name not in taken and not (owner and self.is_quantum):
                raise OptionError(f"{flag} has no effect on --method {self.method}")
        if self.rescaling and self.variant != "tr":
            raise OptionError("--rescaling needs --variant tr")
        if self.method == "vqe":
            inspired = self.ansatz == "inspired" or not (self.ansatz or self.undivided)
            if self.cvar and not self.undivided:
                raise OptionError(
                    "--cvar needs --undivided: a product state's tail is not its blocks'"
                )
            if inspired and (self.layers or self.undivided):
                raise OptionError("--layers and --undivided need --ansatz hea1 or hea2")
        if self.restarts and self.decoder not in (None, "pagd"):
            raise OptionError(f"--restarts has no effect on --decoder {self.decoder}")

    @property
    def is_quantum(self) -> bool:
        return "backend" in METHOD_OPTIONS[self.method]

    @property
    def backend_name(self) -> str:
        return self.backend or BACKENDS[0]

    def given(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        values = ((field, getattr(self, field.name)) for field in fields(self))
        return {field.name: value for field, value in values if value != field.default}

    def deciding(self) -> dict[str, Any]:
        """The given settings that a finished part depends on."""
        return {k: v for k, v in self.given().items() if k not in ("time_limit", "max_jobs")}
