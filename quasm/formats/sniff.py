"""Tell what a file is from its first bytes."""

import re
from enum import Enum


class Kind(Enum):
    EMPTY = "an empty file"
    GFA = "a GFA graph"
    FASTG = "a FASTG graph"
    FASTA = "FASTA"
    FASTQ = "FASTQ reads"
    SAM = "SAM"
    BAM = "BAM"
    CRAM = "CRAM"
    VCF = "VCF or BCF variants"
    GAF = "GAF or PAF alignments"
    MODEL = "a quasm model (the output of `quasm encode`)"
    SAMPLES = "a quasm samples file (the output of `quasm solve`)"
    JSON = "JSON"
    BITS = "a table of bitstrings"
    SCORES = "a comparison (the output of `quasm compare`)"
    SEQUENCE = "a bare sequence"
    STRUCTURE = "a CT or BPSEQ structure"
    GRAPHVIZ = "Graphviz text"
    ALIGNMENT = "a Clustal, Stockholm, MSF or NEXUS alignment"
    PHYLIP = "a PHYLIP alignment"
    PIR = "PIR sequences"
    LP = "an LP file"
    MPS = "an MPS file"
    QUBO = "a .qubo file"
    INDEX = "an index (the output of `quasm index`)"
    GENBANK = "GenBank or EMBL"
    MARKUP = "HTML or XML"
    TAR = "a tar archive"
    ZIP = "a zip archive"
    BINARY = "binary data"
    TEXT = "text of no known format"


# A table's first line may be anything, and so look like any of these.
TABLES = (
    Kind.TEXT,
    Kind.BITS,
    Kind.SEQUENCE,
    Kind.GFA,
    Kind.GAF,
    Kind.STRUCTURE,
    Kind.PHYLIP,
    Kind.LP,
)
_MAGIC = {b"BAM\1": Kind.BAM, b"CRAM": Kind.CRAM, b"BCF\2": Kind.VCF, b"PK\3\4": Kind.ZIP}
_GAF = rb"(?:[^\t]*\t){1,3}[\d*]+\t[\d*]+\t[\d*]+\t[-+*]\t"
_FIRST_BASE = rb"\s*1\s+[A-Za-z](\s+0\s+[02]\s+\d+\s+-?\d+|\s+\d+)\s*$"
_FIRST_LINE = [
    (rb">(EDGE|NODE)_\S+_length_\d+_cov_.*;\s*$", Kind.FASTG),
    (rb">(P1|F1|D[LC13]|R[LC]|N[13]|XX);", Kind.PIR),
    (rb">", Kind.FASTA),
    (rb"@(HD|SQ|RG|PG|CO)\t|[^\t]+\t\d+\t[^\t]+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)\t", Kind.SAM),
    (_GAF, Kind.GAF),
    (rb"@", Kind.FASTQ),
    (rb"[HSLPWECJAFGOUQax]\t|H\s*$|[HSL] +\S", Kind.GFA),
    (rb"[{\[]", Kind.JSON),
    (rb"(strict )?(di)?graph\b[^,;\t]*$", Kind.GRAPHVIZ),
    (rb"(?i)CLUSTAL|PileUp\s*$|\w+ .*multiple sequence alignment", Kind.ALIGNMENT),
    (rb"(?i)\\|(minimi[sz]e|maximi[sz]e|minimum|maximum|min|max)(\s*$|\s+\S*:)", Kind.LP),
    (rb"LOCUS |ID   ", Kind.GENBANK),
    (rb"<", Kind.MARKUP),
    (rb"(?i)\W*part\W+bits|([^\t]+\t)?[01]+(\t|\s*$)", Kind.BITS),
    (rb"[A-Za-z][-A-Za-z.&]*\s*$", Kind.SEQUENCE),
]


def _by_its_lines(head: bytes, lines: list[bytes]) -> Kind | None:
    """Formats whose first line does not tell them from others."""
    if re.search(rb"(?im)^\s*p\s+qubo\s|^#\s*vartype", head):
        return Kind.QUBO
    if any(b"shots_to_solution" in line.lower() for line in lines[:5]):
        return Kind.SCORES
    if re.match(rb"NAME|\*", lines[0]) and re.search(rb"(?m)^ROWS\s*$", head):
        return Kind.MPS
    counts = re.fullmatch(rb"\s*\d{1,9}[ \t]+\d{1,9}(\s+[ISis])?\s*", lines[0])
    if counts and lines[1:] and re.search(rb"\S.*[-A-Za-z?]\s*$", lines[1]):
        return Kind.PHYLIP
    return None


def looks_like(head: bytes) -> Kind:
    if head[257:262] == b"ustar":
        return Kind.TAR
    if head.startswith(b"PK") and head[30:39] == b"quasm.npy":
        return Kind.INDEX
    if head[:4] in _MAGIC and not head[4:5].isalpha():
        return _MAGIC[head[:4]]
    if b"\0" in head[:1024] and not re.match(rb"[@>][\t -~]*\r?\n", head):
        return Kind.BINARY
    if head.lstrip().startswith((b"##fileformat=VCF", b"#CHROM")):
        return Kind.VCF
    if re.match(rb"(?i)\s*(# STOCKHOLM|#NEXUS|!!\w\w_MULTIPLE_ALIGNMENT)", head):
        return Kind.ALIGNMENT
    lines = [line for line in head.split(b"\n") if line.strip() and line[:1] not in b"#;!"]
    if not lines:
        return Kind.EMPTY
    first = lines[0].lstrip(b" ")
    if first[:1] not in b">@{" and (known := _by_its_lines(head, lines)):
        return known
    if any(re.match(_FIRST_BASE, line) for line in lines[:6]) and first[:1] not in b">@":
        return Kind.STRUCTURE
    kind = next((kind for pattern, kind in _FIRST_LINE if re.match(pattern, first)), Kind.TEXT)
    if kind is Kind.SAM:  # vg writes header lines above GAF too
        body = next((line for line in lines if not line.startswith(b"@")), b"")
        return Kind.GAF if re.match(_GAF, body) else kind
    if kind is Kind.JSON and (named := re.search(rb'"format"\s*:\s*"quasm-(model|samples)"', head)):
        return Kind.MODEL if named[1] == b"model" else Kind.SAMPLES
    return kind
