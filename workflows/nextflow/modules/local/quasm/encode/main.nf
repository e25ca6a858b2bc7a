include { quoted } from '../words'

process QUASM_ENCODE {
    tag "$meta.id"
    label 'process_single'

    input:
    tuple val(meta), path(input)
    val problem

    output:
    tuple val(meta), path("*.model.json"), emit: model
    tuple val("${task.process}"), val('quasm'), eval('quasm --version'), topic: versions, emit: versions_quasm

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    quasm encode $problem ${quoted(input)} $args --threads $task.cpus --output ${quoted(prefix + ".model.json")}
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    touch ${quoted(prefix + ".model.json")}
    """
}
