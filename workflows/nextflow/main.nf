// Pangenome assembly of each sample in a sheet: map, encode, solve in shards, decode, report.
// Samples that share a graph with paths also get one VCF, and one table of quality.

include { QUASM_SHEET } from './modules/local/quasm/sheet/main'
include { QUASM_INDEX } from './modules/local/quasm/index/main'
include { QUASM_MAP } from './modules/local/quasm/map/main'
include { QUASM_ENCODE } from './modules/local/quasm/encode/main'
include { QUASM_SOLVE } from './modules/local/quasm/solve/main'
include { QUASM_DECODE ; QUASM_DECODE as QUASM_CALL } from './modules/local/quasm/decode/main'
include { QUASM_REPORT } from './modules/local/quasm/report/main'
include { QUASM_MERGE } from './modules/local/quasm/merge/main'

workflow {
    def shards = params.shards as Integer
    def sheet = QUASM_SHEET(file(params.input, checkIfExists: true).toString()).json
        .map { json -> new groovy.json.JsonSlurperClassic().parseText(json.text) }
    def samples = sheet.flatMap { all ->
        all.samples.collect { row ->
            def meta = [id: row.label, ploidy: row.ploidy, cohort: all.cohort]
            [meta, [row.graph, row.vcf].findAll().collect { name -> file(name) }, row.reads.collect { name -> file(name) }]
        }
    }
    def kinds = samples.branch { meta, _graph, _reads ->
        cohort: meta.cohort
        alone: true
    }

    QUASM_INDEX(kinds.cohort.map { _meta, graph, _reads -> graph }.take(1))
    def indexed = kinds.cohort.combine(QUASM_INDEX.out.index).map { meta, _graph, reads, index -> [meta, index, reads] }
    QUASM_MAP(indexed.mix(kinds.alone))
    QUASM_ENCODE(QUASM_MAP.out.gfa, 'tangle')
    QUASM_SOLVE(QUASM_ENCODE.out.model.flatMap { meta, model -> (1..shards).collect { shard -> [meta, model, shard, shards] } })

    def solved = QUASM_SOLVE.out.samples.groupTuple(size: shards)
    def answers = solved.join(samples.map { meta, _graph, reads -> [meta, params.polish ? reads : []] })
    QUASM_DECODE(answers)
    QUASM_REPORT(solved)
    QUASM_CALL(answers.filter { meta, _samples, _reads -> meta.cohort })
    QUASM_MERGE(QUASM_CALL.out.vcf.map { _meta, vcf -> vcf }.collect(sort: true), sheet.map { all -> all.samples*.label })
}
