PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-quick test-faults lint

demo: .venv/.installed
	$(BIN)/hgp demo

test: .venv/.installed-dev
	scripts/install-test-tools
	mvn -q -B -f plugin/java/pom.xml test
	$(BIN)/pytest -m "not faults"

test-quick: .venv/.installed-dev
	$(BIN)/pytest -m "not cluster and not faults and not tools"

test-faults: .venv/.installed-dev
	$(BIN)/pytest -m faults

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: setup.cfg setup.py | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/.installed-dev: setup.cfg setup.py | $(BIN)/python
	$(BIN)/pip install -q -e ".[dev]"
	touch $@ .venv/.installed
