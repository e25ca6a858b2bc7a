include { quoted } from '../words'

process QUASM_REPORT {
    tag "$meta.id"
    label 'process_single'

    input:
    tuple val(meta), path(samples)

    output:
    tuple val(meta), path("*.html"), emit: html
    tuple val("${task.process}"), val('quasm'), eval('quasm --version'), topic: versions, emit: versions_quasm

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    quasm report ${quoted(samples)} $args --threads $task.cpus --output ${quoted(prefix + ".html")}
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    touch ${quoted(prefix + ".html")}
    """
}
