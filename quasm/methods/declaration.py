"""How a method declares itself and its options. The command line reads these at every start, so
they import nothing heavy."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple


class Whole(NamedTuple):
    low: int = 1
    high: int | None = None


class Real(NamedTuple):
    """Above `low`, or from it if `closed`."""

    low: float = 0
    high: float | None = None
    closed: bool = False


class Span(NamedTuple):
    """Two numbers, LOW,HIGH, neither further from 0 than `most`."""

    most: float


class Option(NamedTuple):
    """A field of `Options`, and a flag of `quasm solve`."""

    name: str
    values: Whole | Real | Span | list[str] | type  # a list of choices; `bool` for a switch
    help: str
    metavar: str | None = None
    default: Any = None
    alias: str | None = None

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


def switch(name: str, text: str) -> Option:
    return Option(name, bool, text, default=False)


class Method(NamedTuple):
    summary: str
    quantum: bool = False
    shared: tuple[Option, ...] = ()  # those of SHARED that it takes
    options: tuple[Option, ...] = ()  # its own
    check: Callable[[Any], None] | None = None  # raises OptionError for `Options` that clash


# Options that mean the same to several methods.
RESTARTS = Option(
    "restarts", Whole(1, 10**7), "Independent starts of the search, or of its decoder.", "K"
)
ITERATIONS = Option(
    "iterations", Whole(), "Sweeps, or rounds of feedback or of the optimiser.", "N"
)
CVAR = Option("cvar", Real(0, 1), "Learn from only this lowest-energy share of the shots.", "SHARE")
MIXER = Option(
    "mixer",
    ["feasible", "x", "xy"],
    "feasible keeps the constraints, and is the default on native and aer; x is as published; xy"
    " keeps one-hot groups, in qaoa.",
)
BETA = Option(
    "beta",
    Real(closed=True),
    "The height of the mixer's ramp, or the power of the decoder's prior (1 by default).",
    "B",
)
CURVES = switch("curves", "Keep in the trace how each restart fared.")
SHARED = (RESTARTS, ITERATIONS, CVAR, MIXER, BETA, CURVES)


def code_in(module: str) -> Callable[[str], Any]:
    """A package's `__getattr__`, by which `run` and the rest load only when they are first used."""

    def load(name: str) -> Any:
        if name.startswith("__") or name == module.rpartition(".")[2]:
            raise AttributeError(name)
        return getattr(import_module(module), name)

    return load
