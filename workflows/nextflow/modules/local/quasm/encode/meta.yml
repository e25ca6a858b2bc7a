name: quasm_encode
description: Encode a problem as a polynomial over bits
keywords: [quantum, optimisation, assembly]
tools:
  - quasm:
      description: Quantum optimisation for bioinformatics
      licence: [MIT]
input:
  - - meta:
        type: map
        description: The sample, such as [id:"s1"]
    - input:
        type: file
        description: A weighted graph, reads or sequences
        pattern: "*"
  - problem:
      type: string
      description: tangle, overlap, msa or rna
output:
  model:
    - - meta:
          type: map
          description: The sample, such as [id:"s1"]
      - "*.model.json":
          type: file
          description: The output of quasm encode
