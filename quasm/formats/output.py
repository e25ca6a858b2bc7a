"""Write an output whole or not at all."""

import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import IO

from quasm.errors import OptionError, QuasmError

_unfinished: set[Path] = set()


def discard_unfinished() -> None:
    """Remove the temporary files of outputs that will now never be completed."""
    for path in list(_unfinished):
        with suppress(OSError):
            path.unlink()


def check_output(path: str, inputs: Iterable[str] = ()) -> None:
    """Refuse, before any work, an output that is an input or that cannot be created."""
    if path == "-":
        if sys.stdout is None:
            raise QuasmError("stdout: is closed")
        return
    target = Path(path)
    if target.is_dir():
        raise QuasmError(f"{path}: cannot write: is a directory")
    if target.is_file():
        for name in inputs:
            with suppress(OSError, ValueError):
                if os.path.samestat(target.stat(), os.fstat(0) if name == "-" else os.stat(name)):
                    raise OptionError(f"{path} is also an input; name another output file")
    elif not target.exists() and not target.resolve().parent.is_dir():
        raise QuasmError(f"{path}: cannot write: there is no folder {target.parent}")


def _is_stream(path: str) -> bool:
    """Whether the path is a device or FIFO, which cannot be replaced by renaming."""
    exists = os.path.exists(path)
    descriptor = os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/"))
    return exists and (descriptor or not stat.S_ISREG(os.stat(path).st_mode))


@contextmanager
def _replacing(target: Path) -> Iterator[IO[bytes]]:
    draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.partial")
    _unfinished.add(draft)
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
        _unfinished.discard(draft)


def _compressed(name: str, content: bytes) -> bytes:
    if name.endswith((".vcf.gz", ".bgz")):  # in blocks, so that it can be indexed
        from Bio.bgzf import BgzfWriter

        class Kept(io.BytesIO):
            def close(self) -> None:
                pass

        with BgzfWriter(fileobj=(file := Kept())) as writer:
            for start in range(0, len(content), 1 << 16):
                writer.write(content[start : start + (1 << 16)])
        return file.getvalue()
    if name.endswith(".gz"):
        return bytes(import_module("isal.igzip").compress(content, mtime=0))
    zstd = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    module = {".bz2": "bz2", ".xz": "lzma", ".zst": zstd}.get(os.path.splitext(name)[1])
    return bytes(import_module(module).compress(content)) if module else content


def write_output(path: str | os.PathLike[str], content: str | bytes | Iterable[str]) -> None:
    """Write to a path, or stdout for "-". The name's ending may ask for compression."""
    path = os.fspath(path)
    if not isinstance(content, bytes):
        # Made in full first, so that a failure half way leaves a pipe empty and not plausible.
        content = (content if isinstance(content, str) else "".join(content)).encode()
    content = _compressed(path.lower(), content)
    try:
        if path == "-":
            _write_all(sys.stdout.buffer, content)
        else:
            opened = open(path, "ab") if _is_stream(path) else _replacing(Path(path).resolve())  # noqa: SIM115
            with opened as file:
                _write_all(file, content)
    except BrokenPipeError:
        raise
    except OSError as error:
        name = "stdout" if path == "-" else path
        raise QuasmError(
            f"{name}: cannot write: {(error.strerror or str(error)).lower()}"
        ) from None


def _write_all(file: IO[bytes], content: bytes) -> None:
    left = memoryview(content)
    while left:  # an unbuffered stdout may take only a part
        left = left[file.write(left) :]
    file.flush()
