"""Redraw the papers' tables and figures. An interrupted run goes on where it stopped."""

import argparse
import hashlib
import os
import shutil
import sys
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAPERS = ("fang", "prado", "madsen", "friedhoff", "cudby")
HEADER = "| Item | Published | Ours | `quasm` ... | Verdict |\n|---|---|---|---|---|\n"


def table(rows):
    lines = []
    for row in rows:
        print(f"{row.item}: {row.ours} ({row.verdict})", flush=True)
        steps = "; ".join(
            f"`{step}`" if " " in step and not step.startswith("the ") else step
            for step in row.command.split("; ")
        )
        lines.append("| " + " | ".join(row._replace(command=steps)) + " |\n")
    return HEADER + "".join(lines)


def publish(paper, text):
    """Between the paper's marks in docs/papers.md."""
    page, mark = ROOT / "docs" / "papers.md", f"<!-- {paper} -->\n"
    before, rest = page.read_text().split(mark)
    page.write_text(before + mark + text + rest[rest.index("<!-- end -->") :])
    (page.parent / "figures").mkdir(exist_ok=True)
    for picture in Path("figures").glob(f"{paper}-*.png"):
        shutil.copy(picture, page.parent / "figures")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=f"Of {', '.join(PAPERS)}.")
    parser.add_argument(
        "--full", action="store_true", help="All seeds and sizes; rewrites the docs."
    )
    parser.add_argument("--solve", default="", metavar="OPTIONS", help="Add these to every solve.")
    parser.add_argument("--folder", type=Path, default=ROOT / "build" / "papers")
    parser.add_argument("-t", "--threads", type=int)
    given = parser.parse_args()
    if unknown := set(given.papers) - set(PAPERS):
        parser.error(f"{unknown.pop()} is not one of {', '.join(PAPERS)}")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
    sys.path.append(str(ROOT / "test-data"))
    from bench import Bench

    changed = f"-{hashlib.sha256(given.solve.encode()).hexdigest()[:6]}" if given.solve else ""
    folder = given.folder.resolve() / (("full" if given.full else "quick") + changed)
    folder.mkdir(parents=True, exist_ok=True)
    os.chdir(folder)
    for paper in given.papers or PAPERS:
        bench, experiments = (
            Bench(given.full, given.threads, given.solve),
            import_module(paper).EXPERIMENTS,
        )
        text = table(row for experiment in experiments for row in experiment(bench))
        Path(f"{paper}.md").write_text(text)
        Path(f"{paper}.sh").write_text("".join(f"{command}\n" for command in bench.commands))
        if given.full and not given.solve:
            publish(paper, text)
    print(f"Tables, figures and the commands that made them are in {folder}")


if __name__ == "__main__":
    main()
