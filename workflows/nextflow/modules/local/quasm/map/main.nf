include { quoted } from '../words'

process QUASM_MAP {
    tag "$meta.id"
    label 'process_medium'

    input:
    tuple val(meta), path(graph), path(reads)

    output:
    tuple val(meta), path("*.weighted.gfa"), emit: gfa
    tuple val("${task.process}"), val('quasm'), eval('quasm --version'), topic: versions, emit: versions_quasm

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    quasm map ${quoted(graph)} ${quoted(reads)} $args --threads $task.cpus --output ${quoted(prefix + ".weighted.gfa")}
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    touch ${quoted(prefix + ".weighted.gfa")}
    """
}
