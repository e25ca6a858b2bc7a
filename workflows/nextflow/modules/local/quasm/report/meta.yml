name: quasm_report
description: Draw a run as one page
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
output:
  html:
    - - meta:
          type: map
          description: The sample, such as [id:"s1"]
      - "*.html":
          type: file
          description: The output of quasm report
