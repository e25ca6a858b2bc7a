PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
SHELL := bash
.SHELLFLAGS := -o pipefail -ec
export PATH := $(BIN):$(PATH)

.PHONY: install demo test lint man examples fuzz wheel oldest bench papers accuracy clean

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

demo: install
	mkdir -p build
	quasm map test-data/pangenome.gfa test-data/sample.fq.gz | quasm encode tangle \
	  | quasm solve --method iqaoa --shots 8 --certify --control -o build/samples.json
	quasm decode build/samples.json -o build/walk.fa
	quasm decode build/samples.json --reads test-data/sample.fq.gz -o build/polished.fa
	@for file in walk polished; do \
	  python test-data/compare.py test-data/sample.truth.fa build/$$file.fa; done

test: install
	pytest --numprocesses auto --maxprocesses 4 --quiet

lint: install
	ruff check .
	ruff format --check .
	mypy
	lint-imports
	python man/generate.py --check

man: install
	python man/generate.py

examples: install
	python docs/run_examples.py
	rm -rf build/snakemake
	snakemake --snakefile workflows/snakemake/Snakefile --directory build/snakemake --cores 2 --quiet all
	python test-data/compare.py test-data/sample.truth.fa build/snakemake/results/demo/contigs.fa \
	  | grep ' 0 edits'
	python workflows/check_cohort.py build/cohort

fuzz: install
	PYTHONPATH=test-data:tests python tests/fuzz/fuzzing.py $(or $(ROUNDS),3000)

wheel: install
	rm -rf build/lib dist
	python -m pip wheel --quiet --no-deps --wheel-dir dist .
	place=$$(mktemp -d); trap 'rm -rf "$$place"' EXIT; \
	  python -m venv "$$place"; "$$place/bin/pip" install --quiet --no-compile dist/*.whl; \
	  cp test-data/pangenome.gfa test-data/sample.fq.gz "$$place"; cd "$$place"; \
	  test -f share/man/man1/quasm.1; \
	  bin/quasm map pangenome.gfa sample.fq.gz | bin/quasm encode tangle \
	  | bin/quasm solve --method iqaoa | bin/quasm decode | grep '^>contig_1'

oldest: install
	python -m pip install --quiet uv
	uv venv --quiet --clear --python $(BIN)/python build/oldest
	uv pip install --quiet --python build/oldest --resolution lowest-direct --editable .
	uv pip install --quiet --python build/oldest dimod hypothesis pytest qiskit-qasm3-import
	PATH=$(abspath build/oldest/bin):$$PATH build/oldest/bin/python -m pytest --quiet

bench accuracy: export PYTHONPATH := $(abspath test-data)

bench: install
	python -m pip install --quiet --editable '.[bench]'
	python benchmarks/speed.py $(if $(QUICK),quick)

papers: install
	python papers/redraw.py $(if $(FULL),--full) $(PAPER)

accuracy: install
	python benchmarks/accuracy.py $(or $(DATA),$(error give the data folder: make accuracy DATA=folder))
	python benchmarks/haplotypes.py $(DATA)
	python benchmarks/circuits.py $(DATA)
	python benchmarks/max_cut.py $(DATA)
	python benchmarks/large_families.py

clean:
	rm -rf build dist
	find quasm -name __pycache__ -prune -exec rm -rf {} +
