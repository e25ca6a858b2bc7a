"""Timing, and the tables in docs/benchmarks.md that the benchmarks rewrite."""

import os
import platform
import re
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGE = ROOT / "docs" / "benchmarks.md"
THREADS = 2
# A child's peak memory starts at its parent's, so a small process starts the pipe.
LAUNCHER = """
import resource, subprocess, sys
status = subprocess.call(["bash", "-o", "pipefail", "-c", sys.argv[1]])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
sys.exit(status)
"""


def timed(work, repeats=3):
    """The least time of several calls, and the last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def shell(command):
    """Seconds, the peak megabytes of its largest process, and the output of a pipe."""
    began = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", LAUNCHER, command], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"failed: {command}")
    return time.perf_counter() - began, int(done.stderr.split()[-1]) / 1024, done.stdout


def seconds(value):
    return f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms"


def hardware():
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores"


def publish(name, header, rows):
    """Print a table as its rows come, then put it between its marks on the page."""
    lines = ["| " + " | ".join(header) + " |", "|" + "---|" * len(header)]
    for row in rows:
        lines.append("| " + " | ".join(map(str, row)) + " |")
        print(lines[-1], flush=True)
    script = Path(sys.argv[0]).name
    lines += ["", f"Measured by `benchmarks/{script}` on {THREADS} threads ({hardware()})."]
    before, rest = PAGE.read_text().split(f"<!-- {name} -->\n")
    _, after = rest.split("<!-- end -->", 1)
    PAGE.write_text(f"{before}<!-- {name} -->\n" + "\n".join(lines) + f"\n<!-- end -->{after}")


def run_chosen(tables, chosen):
    """`tables` maps a name to its header and the function that yields its rows."""
    for name in chosen or tables:
        header, rows = tables[name]
        publish(name, header, rows())
