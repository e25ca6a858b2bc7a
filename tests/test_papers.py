import subprocess
import sys
from pathlib import Path

REDRAW = Path(__file__).parent.parent / "papers" / "redraw.py"


def test_an_interrupted_redrawing_runs_only_what_is_missing(tmp_path):
    def redraw():
        subprocess.run([sys.executable, REDRAW, "cudby", "--folder", tmp_path], check=True)
        return (tmp_path / "quick" / "cudby.md").read_text()

    table = redraw()
    kept, lost = sorted((tmp_path / "quick" / "runs").glob("*.json"))
    stamp = kept.stat().st_mtime_ns
    lost.unlink()
    assert redraw() == table and table.count("| reproduced |") == 2
    assert kept.stat().st_mtime_ns == stamp and lost.exists()
    commands = (tmp_path / "quick" / "cudby.sh").read_text().splitlines()
    assert [line.split()[1] for line in commands] == ["encode", "solve"] * 2
