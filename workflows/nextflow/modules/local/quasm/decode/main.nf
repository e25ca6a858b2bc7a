process QUASM_DECODE {
    tag "$meta.id"
    label 'process_medium'

    input:
    tuple val(meta), path(samples), path(reads)

    output:
    tuple val(meta), path("*.decoded.fa"), emit: fasta
    tuple val("${task.process}"), val('quasm'), eval('quasm --version'), topic: versions, emit: versions_quasm

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def polish = [reads].flatten().collect { file -> "--reads $file" }.join(' ')
    """
    quasm decode $samples $polish $args --threads $task.cpus --output ${prefix}.decoded.fa
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    touch ${prefix}.decoded.fa
    """
}
