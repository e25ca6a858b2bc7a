"""Max-Cut on the G-set by `auto`, beside the best known cuts: max_cut.py DATA"""

import gzip
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from tables import THREADS, publish, shell

BEST = {"G1": 11624, "G11": 564, "G14": 3064, "G22": 13359, "G43": 6660}  # Benlic and Hao 2013
SECONDS = 20


def model_of(path):
    with gzip.open(path, "rt") as file:
        size, edges = int(file.readline().split()[0]), np.loadtxt(file, int).tolist()
    terms = [own for a, b, w in edges for own in ([-w, a - 1], [-w, b - 1], [2 * w, a - 1, b - 1])]
    return {"format": "quasm-model", "version": 1, "parts": [{"variables": size, "terms": terms}]}


def rows(folder):
    for name, best in BEST.items():
        with tempfile.NamedTemporaryFile("w") as file:
            json.dump(model_of(folder / "maxcut" / f"{name}.txt.gz"), file)
            file.flush()
            seconds, _, text = shell(f"quasm solve {file.name} --time-limit {SECONDS} -t {THREADS}")
        cut = -round(json.loads(text)["parts"][0]["samples"][0]["energy"])
        yield name, f"{best:,}", f"{cut:,}", f"{1 - cut / best:.2%}", f"{seconds:.1f}"


if __name__ == "__main__":
    publish("max-cut", ["Graph", "Best known", "quasm", "Short by", "s"], rows(Path(sys.argv[1])))
