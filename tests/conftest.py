import io
import sys
from typing import NamedTuple

import numpy as np
import pytest

from quasm.cli.main import run
from quasm.threads import set_threads


class Done(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(autouse=True)
def default_threads():
    yield
    set_threads(None)


@pytest.fixture
def quasm(capfd, monkeypatch, tmp_path):
    """Run a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*words, stdin=""):
        data = stdin.encode() if isinstance(stdin, str) else stdin
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        split = [w.split() if isinstance(w, str) else [str(w)] for w in words]
        status = run([word for group in split for word in group])
        return Done(status, *capfd.readouterr())

    return call


@pytest.fixture
def pipe(quasm):
    """Run commands as a shell pipe that must succeed, and return its output."""

    def call(*commands, stdin=""):
        for command in commands:
            done = quasm(command, stdin=stdin)
            assert done.status == 0, done.err
            stdin = done.out
        return stdin

    return call


@pytest.fixture
def refused(quasm):
    """Run a command that must fail with one line and no output, and return that line."""

    def call(*words, stdin="", status=1):
        done = quasm(*words, "-q", stdin=stdin)
        assert (done.status, done.out) == (status, ""), done.err
        assert done.err.startswith("quasm: error: ") and done.err.count("\n") == 1, done.err
        return done.err

    return call


@pytest.fixture
def write(tmp_path):
    def call(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return call
