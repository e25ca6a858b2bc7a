name: quasm_map
description: Weigh a pangenome by the reads of a sample
keywords: [quantum, optimisation, assembly]
tools:
  - quasm:
      description: Quantum optimisation for bioinformatics
      licence: [MIT]
input:
  - - meta:
        type: map
        description: The sample, such as [id:"s1"]
    - graph:
        type: file
        description: The pangenome
        pattern: "*.gfa{,.gz}"
    - reads:
        type: file
        description: One or more read files
        pattern: "*.{fq,fastq,fa,bam}{,.gz}"
output:
  gfa:
    - - meta:
          type: map
          description: The sample, such as [id:"s1"]
      - "*.weighted.gfa":
          type: file
          description: The output of quasm map
