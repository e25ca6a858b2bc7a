"""The failures that a user can act on. Anything else that escapes is a bug."""


class QuasmError(Exception):
    """Bad data or a failed run, told in one line."""


class InputError(QuasmError):
    """A fault in a file: `name:line: cause`."""

    def __init__(self, name: str, cause: str, line: int | None = None) -> None:
        super().__init__(f"{name}: {cause}" if line is None else f"{name}:{line}: {cause}")


class LimitError(QuasmError):
    """Work refused, before memory is taken, because it is past a stated limit."""


class OptionError(QuasmError):
    """Settings that contradict each other; a usage error on the command line."""


class WrongKindError(InputError):
    """A file of another format than was expected there."""

    wanted: tuple[object, ...] = ()


class NotYetError(QuasmError):
    """A device's jobs are still out. The same command, later, goes on."""


class SpentError(QuasmError):
    """The cap on a device's jobs or seconds allows no more."""
