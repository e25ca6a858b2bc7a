include { quoted } from '../words'

process QUASM_DECODE {
    tag "$meta.id"
    label 'process_medium'

    input:
    tuple val(meta), path(samples), path(reads)

    output:
    tuple val(meta), path("*.decoded.fa"), emit: fasta, optional: true
    tuple val(meta), path("*.decoded.vcf.gz"), emit: vcf, optional: true
    tuple val("${task.process}"), val('quasm'), eval('quasm --version'), topic: versions, emit: versions_quasm

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def ending = args.contains('--format vcf') ? 'vcf.gz' : 'fa'
    def polish = [reads].flatten().collect { file -> "--reads ${quoted(file)}" }.join(' ')
    """
    quasm decode ${quoted(samples)} $polish $args --threads $task.cpus --output ${quoted(prefix + ".decoded." + ending)}
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    touch ${quoted(prefix + ".decoded.fa")}
    """
}
