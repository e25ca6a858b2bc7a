include { quoted } from '../words'

process QUASM_SOLVE {
    tag "$meta.id"
    label 'process_medium'

    input:
    tuple val(meta), path(model), val(shard), val(shards)

    output:
    tuple val(meta), path("*.shard*.json"), emit: samples
    tuple val("${task.process}"), val('quasm'), eval('quasm --version'), topic: versions, emit: versions_quasm

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    quasm solve ${quoted(model)} --shard $shard/$shards $args --threads $task.cpus --output ${quoted(prefix + ".shard${shard}.json")}
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    touch ${quoted(prefix + ".shard${shard}.json")}
    """
}
