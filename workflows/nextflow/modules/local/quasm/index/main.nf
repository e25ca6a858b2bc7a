include { quoted } from '../words'

process QUASM_INDEX {
    label 'process_single'

    input:
    path graph // with its panel, if it is a reference

    output:
    path 'graph.qidx', emit: index

    script:
    def files = graph instanceof List ? graph : [graph]
    def panel = files.size() > 1 ? "--vcf ${quoted(files[1])}" : ''
    """
    quasm index ${quoted(files[0])} $panel --output graph.qidx
    """
}
