PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
QDISC := $(BIN)/qdisc
SHELL := bash
.SHELLFLAGS := -o pipefail -c
.DELETE_ON_ERROR:
.PHONY: demo test lint lowest wheel bench papers docs sample-data clean

demo: $(VENV)/.run
	mkdir -p build
	$(QDISC) pvalues sample_data/expression.csv --x 'case*' --y 'ctrl*' | $(QDISC) qvalues -o build/result.csv
	$(QDISC) report build/result.csv -o build/result.html

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[cluster,test,lint]'
	touch $@ $(VENV)/.run

clean:
	rm -rf build dist $(VENV)
