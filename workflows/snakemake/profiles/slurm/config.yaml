# Give it as --profile, with snakemake-executor-plugin-slurm installed.
# A 5 Mb locus takes up to 1 GB and a minute a step (docs/benchmarks.md), and both grow with its
# length. These ask for twice that memory, scaled by the input, and more again on each retry.
executor: slurm
jobs: 100
retries: 2
latency-wait: 60
default-resources:
  runtime: 20 * attempt
set-resources:
  index:
    mem_mb: (1000 + 150 * input.size_mb) * attempt
  map:
    mem_mb: (1500 + min(8 * input.size_mb, 8000)) * attempt
    runtime: (20 + input.size_mb / 200) * attempt
  encode:
    mem_mb: (500 + 50 * input.size_mb) * attempt
  solve:
    mem_mb: (1500 + 50 * input.size_mb) * attempt
    runtime: 60 * attempt
  decode:
    mem_mb: (2000 + min(8 * input.size_mb, 8000)) * attempt
    runtime: (20 + input.size_mb / 200) * attempt
  call:
    mem_mb: (2000 + min(8 * input.size_mb, 8000)) * attempt
    runtime: (20 + input.size_mb / 200) * attempt
  merge:
    mem_mb: (500 + 200 * input.size_mb) * attempt
