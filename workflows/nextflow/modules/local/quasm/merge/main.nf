include { quoted } from '../words'

process QUASM_MERGE {
    label 'process_single'

    input:
    path calls
    val labels // of every sample, so that those with no file can be named

    output:
    path 'cohort.vcf.gz', emit: vcf
    path 'quasm_mqc.tsv', emit: table

    script:
    def done = (calls instanceof List ? calls : [calls]).collect { file -> file.name - '.decoded.vcf.gz' }
    def failed = (labels - done).collect { label -> quoted("--failed=$label") }.join(' ')
    """
    quasm merge ${quoted(calls)} --output cohort.vcf.gz
    quasm merge ${quoted(calls)} $failed --format multiqc --output quasm_mqc.tsv
    """
}
