# The sample sheet has the columns sample, graph and reads; several read files are joined by commas.
samples: null  # null is the bundled sheet beside this file
shards: 2
polish: true
# Further options for each command.
map: ""
encode: ""
solve: "--method iqaoa --certify --control"
