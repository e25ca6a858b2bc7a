"""Open any input: a file, a FIFO or stdin, in any common compression and text encoding.

Everything is recognised by content, and read once without seeking.
"""

import codecs
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO

from quasm.errors import InputError, WrongKindError
from quasm.formats.sniff import Kind, looks_like

PathLike = str | os.PathLike[str]
Read = Callable[[int], bytes]

HEAD = 1 << 16  # bytes seen before deciding what a file is
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What was given, what was wanted, and the likely mistake.
_STEPS = {
    (Kind.MODEL, Kind.SAMPLES): "run `quasm solve` on it first",
    (Kind.SAMPLES, Kind.MODEL): "it is solved already, and `quasm decode` takes it",
    (Kind.MODEL, Kind.GFA): "it is encoded already, and `quasm solve` takes it",
    (Kind.MODEL, Kind.FASTA): "it is encoded already, and `quasm solve` takes it",
    (Kind.GFA, Kind.MODEL): "run `quasm encode tangle` on it first",
    (Kind.GFA, Kind.SAMPLES): "run `quasm encode tangle` and `quasm solve` on it first",
    (Kind.FASTA, Kind.MODEL): "run `quasm encode` on it first",
    (Kind.FASTQ, Kind.MODEL): "run `quasm map` or `quasm encode` on it first",
    (Kind.FASTQ, Kind.SAMPLES): "reads to polish with go after --reads",
    (Kind.ZIP, Kind.TEXT): "save a spreadsheet as CSV",
}


def display_name(path: PathLike) -> str:
    return "stdin" if path == "-" else os.fspath(path)


class _Replay(io.RawIOBase):
    """A stream whose first bytes can be looked at before they are read."""

    def __init__(self, read: Read) -> None:
        self._read, self.head, self.tail = read, b"", b""
        while len(self.head) < HEAD and (more := read(HEAD)):
            self.head += more
        self._held = self.head

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            return b"".join(iter(lambda: self.read(1 << 22), b""))
        self._held = self._held or self._read(size)
        data, self._held = self._held[:size], self._held[size:]
        self.tail = (self.tail + data[-len(_BGZF_END) :])[-len(_BGZF_END) :]
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def _decompressor(head: bytes) -> tuple[str, Any] | None:
    if head.startswith(b"\x1f\x8b"):
        from isal import igzip

        return "gzip", igzip
    if head.startswith(b"BZh") and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        import bz2

        return "bzip2", bz2
    if head.startswith(b"\xfd7zXZ\x00"):
        import lzma

        return "xz", lzma
    if head.startswith(b"\x28\xb5\x2f\xfd") or head[1:4] == b"\x2a\x4d\x18":  # or a skippable frame
        if sys.version_info >= (3, 14):
            from compression import zstd
        else:
            from backports import zstd

        return "zstd", zstd
    return None


def _decompressed(raw: _Replay, name: str, label: str, module: Any) -> _Replay:
    stream = module.open(io.BufferedReader(raw), "rb")
    blocked = label == "gzip" and raw.head[12:14] == b"BC"

    def read(size: int) -> bytes:
        try:
            data: bytes = stream.read(size)
        except EOFError:
            raise InputError(name, f"the {label} data end early; was the file cut short?") from None
        except Exception as error:  # each library has its own class for corrupt data
            raise InputError(name, f"the {label} data are damaged ({error})") from None
        if not data and blocked and raw.tail != _BGZF_END:
            raise InputError(name, "the bgzip end marker is missing; was the file cut short?")
        return data

    return _Replay(read)


def _wide_encoding(head: bytes) -> str | None:
    marked = next((encoding for mark, encoding in _MARKS.items() if head.startswith(mark)), None)
    even, odd = head[0:16:2], head[1:16:2]
    if (
        not marked
        and len(head) >= 4
        and ((not any(even) and all(odd)) or (all(even) and not any(odd)))
    ):
        return "utf-16-le" if all(even) else "utf-16-be"
    return marked


def _as_plain_text(stream: _Replay, name: str) -> _Replay:
    """UTF-8 with no byte-order mark, and with a line feed in every line end."""
    if encoding := _wide_encoding(stream.head):
        text = io.TextIOWrapper(io.BufferedReader(stream), encoding)

        def read(size: int) -> bytes:
            try:
                return text.read(size).encode()
            except UnicodeError:
                raise InputError(name, f"starts as {encoding} text but does not stay so") from None

        return _Replay(read)
    if stream.head.startswith(codecs.BOM_UTF8):
        stream.read(len(codecs.BOM_UTF8))
        stream = _Replay(stream.read)
    if b"\r" in stream.head and b"\n" not in stream.head.rstrip() and b"\0" not in stream.head:
        return _Replay(lambda size: stream.read(size).replace(b"\r", b"\n"))
    return stream


@dataclass
class Source:
    """An open input, decompressed and decoded."""

    name: str
    kind: Kind
    stream: io.BufferedReader

    def expect(self, wanted: str, *kinds: Kind) -> None:
        """Refuse anything but these kinds, saying what the file looks like."""
        if self.kind in kinds:
            return
        if self.kind is Kind.EMPTY:
            hint = "; did the step before this one fail?" if self.name == "stdin" else ""
            raise InputError(self.name, f"is empty, but {wanted} was expected{hint}")
        hint = next((text for (a, b), text in _STEPS.items() if a is self.kind and b in kinds), "")
        cause = f"looks like {self.kind.value}, but {wanted} was expected" + f"; {hint}" * bool(
            hint
        )
        error = WrongKindError(self.name, cause, 1)
        error.wanted = kinds
        raise error

    def lines(self) -> Iterator[tuple[int, str]]:
        """Numbered lines without their line ends."""
        for number, line in enumerate(self.stream, 1):
            yield number, decode_line(line, self.name, number)


def decode_line(line: bytes, name: str, number: int) -> str:
    try:
        # Files joined with `cat` keep their byte-order marks, and DOS ends a file with Ctrl-Z.
        return line.decode().rstrip("\r\n\x1a").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        cause = f"byte 0x{line[error.start]:02x} is not UTF-8; save the file as UTF-8"
        raise InputError(name, cause, number) from None


@contextmanager
def open_input(path: PathLike) -> Iterator[Source]:
    """Open a path, or stdin for "-"."""
    name = display_name(path)
    with ExitStack() as stack:
        try:
            if path == "-" and sys.stdin is None:
                raise InputError(name, "is closed")
            file: BinaryIO = (
                sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            )
            stream = _Replay(file.read)
        except OSError as error:
            raise InputError(name, (error.strerror or str(error)).lower()) from None
        for _ in range(3):  # downloads are sometimes compressed twice
            if found := _decompressor(stream.head):
                stream = _decompressed(stream, name, *found)
        stream = _as_plain_text(stream, name)
        yield Source(name, looks_like(stream.head), io.BufferedReader(stream, 1 << 18))
