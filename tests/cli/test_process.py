"""What only a real process shows: signals, closed pipes, devices, imports."""

import json
import os
import pty
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import quasm as package
from plain import DATA

QUASM = [sys.executable, "-m", "quasm"]
ENCODE = ["encode", "tangle", str(DATA / "assembly.gfa"), "-q"]


def run(*words, **settings):
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | settings
    return subprocess.run([*QUASM, *words], timeout=300, **settings)


def dense_model(path, parts, size):
    rng = np.random.default_rng(0)
    terms = [[[rng.normal(), a, b] for a in range(size) for b in range(a)] for _ in range(parts)]
    rows = [{"variables": size, "terms": own} for own in terms]
    path.write_text(json.dumps({"format": "quasm-model", "version": 1, "parts": rows}))
    return str(path)


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(
    "words, absent",
    [
        (["--help"], {"numpy"}),
        (["solve", "--help"], {"numpy"}),
        (ENCODE, {"numba", "qiskit"}),
        (["decode"], {"numba", "qiskit"}),
    ],
)
def test_commands_import_only_what_they_need(pipe, words, absent):
    samples = pipe(" ".join(ENCODE), "solve")
    done = run(*words, input=samples, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert (
        done.returncode == 0
        and absent.isdisjoint(done.stderr.split())
        and "click" in done.stderr.split()
    )


def test_the_version_is_the_bare_number():
    assert run("--version").stdout == package.__version__ + "\n"


def test_a_closed_pipe_is_quiet():
    reading, writing = os.pipe()
    os.close(reading)
    assert run(*ENCODE, stdout=writing).stderr == ""


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_an_error():
    with open("/dev/full", "w") as full:
        for done in (run(*ENCODE, stdout=full), run(*ENCODE, "-o", "/dev/full")):
            assert (
                done.returncode == 1
                and done.stderr.count("\n") == 1
                and "no space left" in done.stderr
            )


def test_output_to_dev_stdout_and_a_fifo(tmp_path):
    os.mkfifo(tmp_path / "out")
    writer = subprocess.Popen([*QUASM, *ENCODE, "-o", tmp_path / "out"])
    assert (
        (tmp_path / "out").read_text()
        == run(*ENCODE, "-o", "/dev/stdout").stdout
        == run(*ENCODE).stdout
    )
    assert writer.wait() == 0


def test_an_input_is_never_overwritten(refused, tmp_path):
    shutil.copy(DATA / "assembly.gfa", tmp_path / "g.gfa")
    (tmp_path / "link").symlink_to("g.gfa")
    assert "is also an input" in refused("encode tangle g.gfa -o link", status=2)
    assert (tmp_path / "g.gfa").read_text() == (DATA / "assembly.gfa").read_text()


def test_a_terminal_gets_the_usage_instead_of_a_wait():
    done = run("solve", stdin=pty.openpty()[1])
    assert done.returncode == 2 and done.stderr.startswith("Usage:")


def test_ctrl_c_inside_a_kernel(tmp_path):
    model, checkpoint = dense_model(tmp_path / "m", 1, 300), tmp_path / "c"
    endless = ["--method", "anneal", "--iterations", "10000000", "--checkpoint", checkpoint]
    process = subprocess.Popen([*QUASM, "solve", model, *endless, "-o", tmp_path / "out"])
    wait_for(checkpoint.exists)
    time.sleep(1.5)
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == 130 and sorted(os.listdir(tmp_path)) == ["c", "m"]


def test_a_killed_run_resumes_to_the_same_result(tmp_path):
    solve, checkpoint = (
        ["solve", dense_model(tmp_path / "m", 30, 12), "--method", "falqon"],
        tmp_path / "c",
    )
    process = subprocess.Popen(
        [*QUASM, *solve, "--checkpoint", checkpoint], stdout=subprocess.DEVNULL
    )
    wait_for(lambda: checkpoint.exists() and checkpoint.read_text().count("\n") > 3)
    process.kill()
    process.wait()
    checkpoint.write_bytes(checkpoint.read_bytes()[:-20])  # as if it had died in mid-write
    resumed = run(*solve, "--checkpoint", checkpoint)
    assert "resuming after" in resumed.stderr and resumed.stdout == run(*solve).stdout


def test_an_install_with_nowhere_to_cache(tmp_path):
    # A file where each cache folder would be stops root too, which permissions do not.
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(package.__file__).parent, tmp_path / "quasm", ignore=ignored)
    for folder in [path.parent for path in tmp_path.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    nowhere = {"HOME": os.devnull, "PATH": os.environ["PATH"], "LC_ALL": "C"}
    done = run("solve", dense_model(tmp_path / "m", 1, 4), cwd=tmp_path, env=nowhere)
    assert done.returncode == 0 and "compiling numba kernels" in done.stderr
