name: quasm_decode
description: Turn bitstrings into contigs or an alignment
keywords: [quantum, optimisation, assembly]
tools:
  - quasm:
      description: Quantum optimisation for bioinformatics
      licence: [MIT]
input:
  - - meta:
        type: map
        description: The sample, such as [id:"s1"]
    - samples:
        type: file
        description: All the shards of a run
        pattern: "*.json"
    - reads:
        type: file
        description: Reads to polish with, or []
        pattern: "*"
output:
  fasta:
    - - meta:
          type: map
          description: The sample, such as [id:"s1"]
      - "*.decoded.fa":
          type: file
          description: The output of quasm decode
