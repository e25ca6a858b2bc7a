"""Instances restated from the papers, for tests and benchmarks."""

from itertools import pairwise

# Friedhoff et al. (arXiv:2605.20163), Table I: sequence and conflicts; then our model's optimum.
TABLE_I = {
    "seq_50": ("AAGCCUAUCAACGGCGUGCGCUGUGAUAUG", 991, -23.9),
    "seq_80": ("CCAUUUAUACCCCGGGCCGCCUACUGCACCCAGUGUAACAUG", 2345, -31.5),
    "seq_120": ("AUCCAUCAGUGGUACUGCAUGAUGCCCAUCUGCAUGGCCAAGAGG", 5427, -33.7),
    "seq_152": ("AUGAACCCCGACUGGACCCUGGCCAGAGUGAAGAGAAUCAUCAUCCUGCCCCACGAGUUC", 8236, -41.4),
    "seq_195": ("GCUCGCGAAGAUCAGGGAUCACGAUGCUCGAAUUUUUAGACGAUCUAUAACGCCUCUCGG", 13949, -41.7),
    "seq_240": ("GUCGGCAGCCUCGUGCCACCGCGAAGCGGUGCGAGCGCCGUGUCCAUGCCUACGGAGAUC", 21050, -54.2),
    "seq_694": (
        "UCAACCGAAGGAGAAUCUUCCUUAAGAGCACCACGUAAGUGGGCCGGAUUUAGAUCUCCU"
        "UAUAAGAAAGGGCUGCAUUCAGGUGCGCUUGUUUGCCAGCCC",
        172307,
        -62.9,
    ),
    "seq_715": (
        "AAAAGGGAUCUUGCGAUCAAUUAGUAUACCCUUAAUCCUGAUCGUUGCUUCACAACCUAA"
        "AUGAAGUCUUAGUUGGACAAUCGAGUUUCACGGGUCGCUAAUAGA",
        182633,
        -70.4,
    ),
    "seq_745": (
        "UUCUCUAUUCUGAAUAGCCCUCCAGUCACCUCUUAAGAAUCGGUCAGGUACAUUAGAAAG"
        "CAAAGCAAAAGGAUUUUUAGAGCGUUAUGGACAUUCAUUGGGUAC",
        192959,
        -68.9,
    ),
}

# Prado et al. (arXiv:2602.21080), Fig. 1.
FIGURE_1_READS = ["ATCGATCG", "CGATCGAT", "TCGATCGA", "GATCGATC"]
# Their Table 1: reads in their true order; then the least energy.
READ_SETS = {
    4: (["ATGGCGTGCA", "GCGTGCAATG", "TGCAATGGCG", "AATGGCGTGC"], -21),
    5: (
        [
            "ATGACCAACAACCTC",
            "AACAACCTCGGGCCC",
            "CTCGGGCCCTGACGC",
            "CCCTGACGCCTACGC",
            "GCCTACGCTCCTGGC",
        ],
        -35,
    ),
    6: (
        [
            "AGTGAAATTGACCTGCCCGTGAAGA",
            "CTGCCCGTGAAGAGGCGGGCATAAC",
            "CGGGCATAACACAGCAAGACGAGAA",
            "ACAGCAAGACGAGAAGACCCTATGG",
            "AAGACCCTATGGAGCTTTAATTTAT",
            "TTTAATTTATTAATGCAAACAGTAC",
        ],
        -60,
    ),
}

# The small tangles of Cudby and Strelchuk (arXiv:2604.06106): copy numbers, and walks over links.
TANGLES = {
    "N3_W4": ([2, 1, 1], ["0+ 1+ 2- 0+"]),
    "N4_W5": ([2, 1, 1, 1], ["0+ 1+ 2- 0+ 3+"]),
    "N7_W4": ([1, 1, 1, 0, 0, 0, 1], ["0+ 1+ 2+ 3+ 4+ 5+ 6+", "0+ 2+ 6+", "1+ 3+ 5+", "3+ 6+"]),
    "N4_W6": ([2, 2, 1, 1], ["0+ 1+ 2- 0+ 1+ 3+"]),
}

# Fang et al. (PRX Life 2, 023006), Figure 2, with k = 3. The bases of the error node n5 are ours.
TOY_ANSWER = "AAGGATTGCACCGATTGCACTCT"
_TOY_NODES = [
    ("AAGGA", 20),
    ("GATTG", 40),
    ("TGCAC", 40),
    ("ACCGA", 20),
    ("ACAGA", 1),
    ("ACTCT", 20),
]
TOY_GFA = "".join(
    f"S\tn{i}\t{text}\tDP:f:{depth}\n" for i, (text, depth) in enumerate(_TOY_NODES, 1)
)
TOY_GFA += "".join(
    f"L\tn{a}\t+\tn{b}\t+\t2M\n" for a, b in ("12", "23", "34", "35", "36", "42", "52")
)
TOY_GAF = "read\t23\t0\t23\t+\t>n1>n2>n3>n4>n2>n3>n6\t23\t0\t23\t23\t23\t60\n"


def loop_graph(nodes):
    """GFA and GAF of the toy with a longer loop, for Fig. 6, which gives no edges as text."""
    names = [f"n{i}" for i in (1, 2, 3, 4, *range(7, nodes + 1), 2, 3, 6)]
    gfa = "".join(
        f"S\tn{i}\t*\tLN:i:5\tDP:f:{20 * names.count(f'n{i}') or 1}\n" for i in range(1, nodes + 1)
    )
    steps = sorted({*pairwise(names), ("n3", "n5"), ("n5", "n2")})
    gfa += "".join(f"L\t{a}\t+\t{b}\t+\t2M\n" for a, b in steps)
    size, path = 3 * len(names) + 2, "".join(">" + name for name in names)
    return gfa, f"read\t{size}\t0\t{size}\t+\t{path}\t{size}\t0\t{size}\t{size}\t{size}\t60\n"


# Our reading of their Fig. 9: a loop of two nodes between a source and a sink.
FOUR_NODES_GFA = "".join(
    f"S\tn{i}\t*\tLN:i:5\tDP:f:{depth}\n" for i, depth in enumerate((20, 40, 20, 20), 1)
) + "".join(f"L\tn{a}\t+\tn{b}\t+\t2M\n" for a, b in ("12", "23", "32", "24"))
FOUR_NODES_GAF = "read\t17\t0\t17\t+\t>n1>n2>n3>n2>n4\t17\t0\t17\t17\t17\t60\n"
