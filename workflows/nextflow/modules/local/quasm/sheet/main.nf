include { quoted } from '../words'

process QUASM_SHEET {
    label 'process_single'
    cache false

    input:
    val sheet // not staged, since its paths are relative to where it lies

    output:
    path 'sheet.json', emit: json

    script:
    """
    quasm sheet ${quoted(sheet)} --output sheet.json
    """
}
