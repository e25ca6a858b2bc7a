"""`python -m quasm`."""

from quasm.cli.main import main

main()
