"""Feed damaged files to every reader: fuzzing.py ROUNDS [READER ...]

Each must give a result or a QuasmError of one line, within a cap on time and memory.
"""

import contextlib
import io
import logging
import os
import re
import resource
import signal
import sys
import tempfile
import traceback
import zlib
from pathlib import Path

import numpy as np

from quasm.cli.main import run
from simulate import fasta, fastq, gfa, panel, random_dna, vcf

SECONDS, MEMORY = 20, 6 << 30
ODD = [
    *(b"", b"0", b"-1", b"1e999", b"nan", b"inf", b"1e-320", b"99999999", b"9" * 30, b"9" * 5000),
    *(b"*", b"\0", b"\xff", b"\r", b"\n", b"\t", b" ", b",", b";", b'"', b"(", b")", b"[", b">"),
    *(
        b"null",
        b"true",
        b"[]",
        b"{}",
        b'""',
        b"#",
        b"//",
        b"x",
        "\u00b2".encode(),
        "\u0663".encode(),
    ),
]
RNA = "GGGCGCAAAGCGCCCAAGGGC"
# For each reader, its file and the command that reads it. The others are there unharmed.
READERS = {
    "gfa": "encode tangle {}",
    "weighted.gfa": "encode tangle {}",
    "sites.gfa": "encode tangle {}",
    "fastg": "encode tangle {}",
    "depths": "encode tangle gfa --depths {}",
    "gaf": "map gfa --alignments {}",
    "fastq": "encode overlap {}",
    "fasta": "encode msa {}",
    "panel.vcf": "index reference --vcf {}",
    "calls.vcf": "merge {}",
    "index": "map {} fastq",
    "paf": "encode overlap fastq --paf {}",
    **dict.fromkeys(("clustal", "stockholm", "phylip", "pir", "msf", "nexus"), "encode msa {}"),
    **dict.fromkeys(("rna", "dbn", "ct", "bpseq"), "encode rna {}"),
    "shape": "encode rna dbn --shape {}",
    "constraints": "encode rna dbn --constraints {}",
    **dict.fromkeys(("model", "lp", "dimod", "qbsolv", "pauli"), "export {} --format lp"),
    "samples": "decode {} --top 2",
    "walk.json": "decode {}",
    "bits": "decode --model model {}",
    "scores": "report {} --format svg",
    "checkpoint": "solve model --checkpoint {}",
    "sheet": "sheet {}",
}


def write_originals():
    """Into the current folder."""
    rng = np.random.default_rng(0)
    segments = {name: random_dna(rng, 60) for name in "abcd"}
    reference, variants, carried = panel(rng, 500, 4, spacing=80)
    texts = {
        "gfa": gfa(segments, ["a+ b+ d+", "a+ c- d+"], dict(a=9, b=9, c=1, d=9))
        + "P\tp\ta+,b+\t*\n",
        "fastg": f">EDGE_1_length_60_cov_9:EDGE_1_length_60_cov_9;\n{segments['a']}\n",
        "depths": "name,depth\na,9\nb,9.5\nc,0\nd,9\n",
        "gaf": "r\t150\t0\t150\t+\t>a>b>d\t180\t9\t159\t150\t150\t60\n" * 3,
        "paf": "r1\t100\t40\t100\t+\tr2\t100\t0\t60\t60\t60\t60\n",
        "fastq": fastq([reference[at : at + 100] for at in range(0, 400, 40)]),
        "fasta": fasta(dict(a="MKWVTFISLL", b="MKWTFISL", c="MKWVTISLL")),
        "pir": ">P1;a\nfirst\nMKWVTF*\n>P1;b\nsecond\nMKWTF*\n",
        "msf": "PileUp\n\n MSF: 6 Type: P Check: 0 ..\n\n Name: a Len: 6 Check: 0 Weight: 1\n"
        " Name: b Len: 6 Check: 0 Weight: 1\n\n//\n\na MKWVTF\nb MKW.TF\n\n",
        "nexus": "#NEXUS\nbegin data;\ndimensions ntax=2 nchar=4;\nformat datatype=dna gap=-;\n"
        "matrix\na ACGT\nb AC-T\n;\nend;\n",
        "reference": fasta({"chr1": reference}),
        "panel.vcf": vcf(reference, variants, carried),
        "rna": f">r\n{RNA}\n(.......x.....)...|..\n",
        "shape": "".join(f"{at}\t0.{at}\t0.1\t{base}\n" for at, base in enumerate(RNA, 1)),
        "constraints": f">r\n{RNA}\n(<......x.....)......\n",
        "sheet": "sample,graph,reads,ploidy\none,gfa,fastq,2\n",
    }
    for name, text in texts.items():
        Path(name).write_text(text)
    Path("plain").write_text(">r\nCGGCTCGCCTAGCGTCGGCAGATT\n")
    for line in [
        "map gfa --alignments gaf -o weighted.gfa",
        "index reference --vcf panel.vcf -o index",
        "map index fastq --ploidy 2 -o sites.gfa",
        "encode tangle sites.gfa -o tangle.json",
        "solve tangle.json -o walk.json",
        "decode walk.json --format vcf -o calls.vcf",
        "encode msa fasta -o msa.json",
        "solve msa.json -o aligned.json",
        *(f"decode aligned.json --format {f} -o {f}" for f in ("clustal", "stockholm", "phylip")),
        "encode rna rna -o held.json",
        "solve held.json -o folded.json",
        *(f"decode folded.json --format {form} -o {form}" for form in ("dbn", "ct", "bpseq")),
        "encode rna plain -o model",
        "solve model --checkpoint checkpoint -o samples",
        "solve model --format tsv -o bits",
        "compare model -m anneal --seeds 1 -o scores",
        *(f"export model --format {f} -o {f}" for f in ("lp", "dimod", "qbsolv", "pauli")),
    ]:
        status, said = quasm(line)
        assert status == 0, (line, said)


def quasm(line):
    with contextlib.redirect_stderr(io.StringIO()) as said:
        return run([*line.split(), "-q", "-t", "1"]), said.getvalue()


def damaged(data, rng):
    for _ in range(rng.geometric(0.5)):
        cut = re.split(rb"(\n)" if rng.random() < 0.25 else rb"([^\w.+-])", data)
        at, other = (2 * rng.integers(len(cut) // 2 + 1) for _ in range(2))
        match rng.integers(8):
            case 0:
                cut[at], cut[other] = cut[other], cut[at]
            case 1:
                cut[at : at + 2] = cut[at : at + 2] * rng.integers(0, 3)
            case 2:
                cut[at] = cut[other]
            case 3:
                cut[at:] = [cut[at][: rng.integers(len(cut[at]) + 1)]]
            case 4:
                split = rng.integers(len(cut[at]) + 1)
                cut[at] = cut[at][:split] + ODD[rng.integers(len(ODD))] + cut[at][split:]
            case _:
                cut[at] = ODD[rng.integers(len(ODD))]
        data = b"".join(cut)
    return data


def _too_slow(*_):
    raise KeyboardInterrupt


def faults(reader, rounds):
    """What went wrong, with the file that caused it."""
    original, rng = Path(reader).read_bytes(), np.random.default_rng(zlib.crc32(reader.encode()))
    before = signal.signal(signal.SIGALRM, _too_slow)
    for data in (original, *(damaged(original, rng) for _ in range(rounds))):
        Path("damaged").write_bytes(data)
        signal.alarm(SECONDS * (1 if data is not original else 10))  # kernels may need compiling
        try:
            status, said = quasm(READERS[reader].format("damaged") + " -o out")
        except Exception:
            status, said = None, traceback.format_exc(limit=-2)
        finally:
            signal.alarm(0)
        lines = [line for line in said.splitlines() if "] warning: " not in line]
        plain = len(lines) == 1 and lines[0].startswith("quasm: error: ")
        if (status, lines) != (0, []) and (
            data is original or not plain or "out of memory" in said
        ):
            yield f"status {status}: {said}", data
    signal.signal(signal.SIGALRM, before)
    logging.getLogger("quasm").handlers.clear()


def main(rounds, readers):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    os.chdir(folder := tempfile.mkdtemp(prefix="quasm-fuzz-"))
    write_originals()
    seen = set()
    for reader in readers or READERS:
        for fault, data in faults(reader, rounds):
            if (kind := (reader, *re.findall(r"line \d+, in \w+|^status \w+", fault))) not in seen:
                seen.add(kind)
                Path(name := f"fault{len(seen)}").write_bytes(data)
                print(f"{reader}, {name}: {fault[-600:]}", flush=True)
    print(f"{len(seen)} kinds of fault; the files are in {folder}")
    return bool(seen)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), sys.argv[2:]))
