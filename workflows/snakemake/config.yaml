# `quasm sheet --help` describes the sample sheet.
samples: null  # null is the bundled sheet beside this file
shards: 2
polish: true
# Further options for each command.
map: ""
encode: ""
call: ""  # of `decode --format vcf`, such as --reference GRCh38
solve: "--method iqaoa --certify --control"
