# Snakemake reads this by itself. One sample's failure does not stop the others.
keep-going: true
# After a kill the same command goes on: quasm writes a file whole or not at all, and no lock is left.
# So do not start two runs in one folder.
rerun-incomplete: true
nolock: true
