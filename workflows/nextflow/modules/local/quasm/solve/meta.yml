name: quasm_solve
description: Find low-energy bitstrings for one shard of a model
keywords: [quantum, optimisation, assembly]
tools:
  - quasm:
      description: Quantum optimisation for bioinformatics
      licence: [MIT]
input:
  - - meta:
        type: map
        description: The sample, such as [id:"s1"]
    - model:
        type: file
        description: The model
        pattern: "*.json"
    - shard:
        type: integer
        description: Which shard, from 1
    - shards:
        type: integer
        description: How many shards there are
output:
  samples:
    - - meta:
          type: map
          description: The sample, such as [id:"s1"]
      - "*.shard*.json":
          type: file
          description: The output of quasm solve
