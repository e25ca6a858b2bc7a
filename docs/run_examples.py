"""Run every `sh` and `python` block of the docs, and the example under each --help."""

import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from quasm.cli.main import quasm

ROOT = Path(__file__).resolve().parent.parent


def help_examples(command):
    yield "sh", "\n".join(command.epilog.split("\n")[2:])
    for child in getattr(command, "commands", {}).values():
        yield from help_examples(child)


def failure(example):
    language, code = example
    program = ["bash", "-eo", "pipefail"] if language == "sh" else [sys.executable]
    with tempfile.TemporaryDirectory() as folder:
        for name in ("test-data", "workflows"):
            Path(folder, name).symlink_to(ROOT / name)
        done = subprocess.run([*program, "-c", code], cwd=folder, capture_output=True, text=True)
    return done.returncode and f"{code}\n{done.stderr}"


if __name__ == "__main__":
    pages = "".join(path.read_text() for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    examples = [*re.findall(r"```(sh|python)\n(.*?)```", pages, re.DOTALL), *help_examples(quasm)]
    with ThreadPoolExecutor(2) as pool:
        failures = list(filter(None, pool.map(failure, examples)))
    print(f"{len(examples) - len(failures)} of {len(examples)} examples ran")
    sys.exit("\n".join(failures) or 0)
