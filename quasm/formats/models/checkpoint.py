"""A checkpoint: one JSON object a line, appended as parts finish and jobs are submitted."""

import fcntl
import json
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from quasm.errors import InputError, QuasmError
from quasm.formats.models.documents import VERSION, Fields, compact_json
from quasm.formats.models.samples_file import parse_solution, solution_to_json
from quasm.model.samples import Progress, Solution

FORMAT = "quasm-checkpoint"


class Checkpoint(Progress):
    def __init__(self, path: str | os.PathLike[str], run: dict[str, Any]) -> None:
        """Open or start the file. `run` names the model and settings, which must not change."""
        super().__init__()
        self.path, self._lock = Path(path), threading.Lock()
        self.name = os.fspath(path)
        head = {"format": FORMAT, "version": VERSION, "run": json.loads(compact_json(run))}
        data = self.path.read_bytes() if self.path.exists() else b""
        if not data or not self._resume(data, head):
            self._append(head)

    def _resume(self, data: bytes, head: dict[str, Any]) -> bool:
        """False if it held nothing, and may start again with other options."""
        name = os.fspath(self.path)
        *lines, torn = data.split(b"\n")
        if not data.startswith(compact_json({"format": FORMAT})[:-1].encode()) or not lines:
            raise InputError(name, "is not a quasm checkpoint; name a new file", 1)
        entries = []
        for number, line in enumerate(lines, 1):
            try:
                entries.append(Fields(dict(json.loads(line)), name, f"line {number}"))
            except (TypeError, ValueError):
                raise InputError(
                    name, "the checkpoint is damaged; delete it to start again", number
                ) from None
        if len(entries) == 1 and entries[0].data.get("version") == VERSION:
            os.truncate(self.path, 0)
            return False
        if entries[0].data != head:
            raise InputError(
                name, "is the checkpoint of another model or other options; name a new file"
            )
        for entry in entries[1:]:
            super().save_jobs(entry.get("jobs", dict, {}))
            if "name" in entry.data:
                self.solutions[entry.get("name", str)] = parse_solution(
                    entry.get("name", str), entry
                )
        os.truncate(self.path, len(data) - len(torn))  # a kill may have cut the last line
        return True

    def _append(self, entry: dict[str, Any]) -> None:
        try:
            with self._lock, self.path.open("a") as file:
                file.write(compact_json(entry) + "\n")
                if "jobs" in entry:  # these cost money, so they must outlast a power cut
                    file.flush()
                    os.fsync(file.fileno())
        except OSError as error:
            raise QuasmError(f"{self.path}: cannot write: {error.strerror}") from None

    def save(self, solution: Solution) -> None:
        self._append(solution_to_json(solution))

    def save_jobs(self, jobs: dict[str, Any]) -> None:
        self._append({"jobs": jobs})
        super().save_jobs(jobs)


@contextmanager
def held(path: str) -> Iterator[None]:
    """Two runs on one checkpoint would each pay for the same jobs."""
    with Path(path).open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise QuasmError(f"{path}: another run is using it") from None
        except OSError:  # some network file systems have no locks
            pass
        yield
