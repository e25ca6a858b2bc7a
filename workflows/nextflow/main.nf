// Pangenome assembly of each sample in a sheet: map, encode, solve in shards, decode, report.

include { QUASM_MAP } from './modules/local/quasm/map/main'
include { QUASM_ENCODE } from './modules/local/quasm/encode/main'
include { QUASM_SOLVE } from './modules/local/quasm/solve/main'
include { QUASM_DECODE } from './modules/local/quasm/decode/main'
include { QUASM_REPORT } from './modules/local/quasm/report/main'

workflow {
    // Paths in the sheet are relative to the sheet.
    def sheet = file(params.input, checkIfExists: true)
    def shards = params.shards as Integer
    def samples = channel
        .fromPath(sheet)
        .splitCsv(header: true, sep: '\t')
        .map { row ->
            def reads = row.reads.tokenize(',').collect { name -> sheet.parent.resolve(name) }
            [[id: row.sample], sheet.parent.resolve(row.graph), reads]
        }

    QUASM_MAP(samples)
    QUASM_ENCODE(QUASM_MAP.out.gfa, 'tangle')
    QUASM_SOLVE(QUASM_ENCODE.out.model.flatMap { meta, model -> (1..shards).collect { shard -> [meta, model, shard, shards] } })

    def solved = QUASM_SOLVE.out.samples.groupTuple(size: shards)
    QUASM_DECODE(solved.join(samples.map { meta, _graph, reads -> [meta, params.polish ? reads : []] }))
    QUASM_REPORT(solved)
}
