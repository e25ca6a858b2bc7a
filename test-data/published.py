"""Instances restated from the papers, for tests and benchmarks."""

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

# Prado et al. (arXiv:2602.21080), Table 1: reads in their true order; then the least energy.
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
