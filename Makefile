PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
SHELL := bash
.SHELLFLAGS := -o pipefail -ec
export PATH := $(BIN):$(PATH)

.PHONY: demo test lint install

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

demo: install
	mkdir -p build
	quasm map test-data/pangenome.gfa test-data/sample.fq.gz | quasm encode tangle \
	  | quasm solve --method iqaoa --certify --control | quasm decode -o build/walk.fa
	python test-data/compare.py test-data/sample.truth.fa build/walk.fa

test: install
	pytest --numprocesses auto --maxprocesses 4 --quiet

lint: install
	ruff check .
	ruff format --check .
	mypy
	lint-imports
