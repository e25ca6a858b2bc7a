"""The settings of a run, gathered from the methods' own declarations. Imports nothing heavy."""

from dataclasses import make_dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from quasm.errors import OptionError
from quasm.methods.declaration import (
    SHARED,
    Method,
    Option,
    Real,
    Span,
    Whole,
    switch,
)

# Modules of this package.
NAMES = (
    "auto",
    "exact",
    "anneal",
    "iqaoa",
    "falqon",
    "vqe",
    "qaoa",
    "pce",
)
METHODS: dict[str, Method] = {name: import_module(f"quasm.methods.{name}").METHOD for name in NAMES}
BACKENDS = ("native", "aer", "mps", "ibm")

METHOD = Option(
    "method", list(METHODS), "Default: auto, the best classical answer.", default="auto"
)
SEED = Option("seed", Whole(0), "Default: 0.", "N", default=0)
KEEP = Option("keep", Whole(), "Distinct bitstrings kept for each part. Default: 10.", "N", 10)
CERTIFY = switch("certify", "Also solve exactly, and report the optimum or bound and the gap.")
CONTROL = switch("control", "Repeat the run with a circuit that knows nothing of the problem.")
KEEP_START = switch(
    "keep_start", "Where the encoder's start is better than the result, give it, marked classical."
)
TIME_LIMIT = Option("time_limit", Real(), "End with the best so far after this many seconds.", "S")
SHARD = Option("shard", tuple, "Solve only the K-th of N balanced shares of the parts.", "K/N")
DRY_RUN = switch("dry_run", "Print what the circuits would cost, and run none.")

BACKEND = Option("backend", list(BACKENDS), f"What runs the circuits. Default: {BACKENDS[0]}.")
SHOTS = Option("shots", Whole(1, 10**7), "Shots a circuit.", "N")
LAYERS = Option("layers", Whole(1, 10**5), "The depth of the circuit.", "N")
MAX_QUBITS = Option("max_qubits", Whole(), "Wider parts are improved by windows of this size.", "N")
CIRCUITS = (BACKEND, SHOTS, LAYERS, MAX_QUBITS)
BACKEND_OPTIONS = {
    "ibm": (
        Option(
            "device",
            str,
            "A device, or a fake such as fake_pittsburgh. Default: the least busy.",
            "NAME",
        ),
        Option("max_jobs", Whole(), "No more jobs than this, over all resumes. Default: 50.", "N"),
        Option("max_qpu_seconds", Whole(), "Have the service stop at so many seconds in all.", "S"),
        Option(
            "instance",
            str,
            "The instance that pays. Default: the saved one, or a free one.",
            "NAME",
        ),
        switch("no_wait", "Submit and leave with status 75; the same command later goes on."),
    ),
    "mps": (Option("bond_dimension", Whole(1, 4096), "The cap on each bond. Default: 8.", "N"),),
}

_ANY_METHOD = (METHOD, SEED, KEEP, CERTIFY, TIME_LIMIT, SHARD, KEEP_START)
_DECLARED = {
    option.name: option
    for options in (
        (*_ANY_METHOD, CONTROL, DRY_RUN, *CIRCUITS, *SHARED),
        *BACKEND_OPTIONS.values(),
        *(method.options for method in METHODS.values()),
    )
    for option in options
}
# The fields that 0.1.0 had keep their places, since they may be given by position.
_RELEASED = (
    "method backend seed keep certify control time_limit shard dry_run device max_jobs"
    " bond_dimension restarts shots layers iterations max_qubits cvar beta gamma feedback clip"
    " variant time_step rescaling ansatz undivided mixer topology angles loss decoder"
)
_FIELDS = tuple(_DECLARED[name] for name in dict.fromkeys([*_RELEASED.split(), *_DECLARED]))
# By method, the options that it takes besides those which all do.
METHOD_OPTIONS = {
    name: {
        o.name for o in (*own.shared, *own.options, *(*CIRCUITS, CONTROL, DRY_RUN) * own.quantum)
    }
    for name, own in METHODS.items()
}


def _type_of(option: Option) -> Any:
    kinds: dict[type, Any] = {Whole: int, Real: float, Span: tuple, list: str}
    kind = kinds.get(type(option.values), option.values)
    return kind | None if option.default is None else kind


if TYPE_CHECKING:

    class _Fields:
        """The fields exist only at run time, so a type checker is told to take any."""

        def __init__(self, *values: Any, **settings: Any) -> None: ...
        def __getattr__(self, name: str) -> Any: ...

else:
    _Fields = make_dataclass(
        "_Fields",
        [(option.name, _type_of(option), option.default) for option in _FIELDS],
        namespace={"__post_init__": lambda self: self._check()},
        frozen=True,
    )


class Options(_Fields):
    """A field for each option of `quasm solve`. None leaves a setting to the method, which scales
    it from the model. `shard` is the K-th of N, from 1."""

    def _check(self) -> None:
        if self.method not in METHODS:
            raise OptionError(f"the method is one of {', '.join(METHODS)}")
        if self.backend not in (None, *BACKENDS):
            raise OptionError(f"the back end is one of {', '.join(BACKENDS)}")
        taken, given = METHOD_OPTIONS[self.method], self.given()
        for option in (o for o in _FIELDS if o.name in given and o not in _ANY_METHOD):
            owner = next((name for name, own in BACKEND_OPTIONS.items() if option in own), None)
            if owner and self.is_quantum and owner != self.backend_name:
                raise OptionError(f"{option.flag} needs --backend {owner}")
            if option.name not in taken and not (owner and self.is_quantum):
                raise OptionError(f"{option.flag} has no effect on --method {self.method}")
            if isinstance(option.values, list) and given[option.name] not in option.values:
                raise OptionError(f"{option.flag} is one of {', '.join(option.values)}")
        if self.mixer == "xy" and self.method != "qaoa":
            raise OptionError("--mixer xy needs --method qaoa; feasible keeps one-hot groups too")
        if check := METHODS[self.method].check:
            check(self)

    @property
    def is_quantum(self) -> bool:
        return METHODS[self.method].quantum

    @property
    def backend_name(self) -> str:
        return self.backend or BACKENDS[0]

    def given(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        values = ((option, getattr(self, option.name)) for option in _FIELDS)
        return {option.name: value for option, value in values if value != option.default}

    def deciding(self) -> dict[str, Any]:
        """The given settings that a finished part depends on."""
        free = ("time_limit", "max_jobs", "max_qpu_seconds", "instance", "no_wait")
        return {name: value for name, value in self.given().items() if name not in free}

    @property
    def on_hardware(self) -> bool:
        return self.backend == "ibm" and not (self.device or "").startswith("fake_")
