PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo benchmark test test-on-cluster test-off-cluster test-quick test-faults lint
.PHONY: test-tools faults-on-cluster faults-off-cluster

demo: .venv/.installed
	$(BIN)/hgp demo

benchmark: .venv/.installed
	$(BIN)/python -m benchmarks.schedulers

# Tests on a cluster mostly wait for Storm, so the others run beside them.
test: test-tools
	$(MAKE) -j2 --no-print-directory test-on-cluster test-off-cluster

test-on-cluster: .venv/.installed-dev
	$(BIN)/pytest -q -m "cluster and not faults"

test-off-cluster: .venv/.installed-dev
	nice $(BIN)/pytest -q -m "not cluster and not faults"
	nice mvn -q -B -f plugin/java/pom.xml test

test-quick: .venv/.installed-dev
	$(BIN)/pytest -m "not cluster and not faults and not tools"

test-faults: test-tools
	$(MAKE) -j2 --no-print-directory faults-on-cluster faults-off-cluster

faults-on-cluster: .venv/.installed-dev
	$(BIN)/pytest -q -m "cluster and faults"

faults-off-cluster: .venv/.installed-dev
	nice $(BIN)/pytest -q -m "faults and not cluster"

# The library for Kerberos is compiled against headers that the script installs.
test-tools: .venv/.installed-dev
	scripts/install-test-tools
	$(BIN)/python -c "import gssapi" 2>/dev/null || $(BIN)/pip install -q -e ".[kerberos]"

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=.:plugin:monitoring:topologies $(BIN)/lint-imports --no-cache --no-logo

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: setup.cfg setup.py | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/.installed-dev: setup.cfg setup.py | $(BIN)/python
	$(BIN)/pip install -q -e ".[dev]"
	touch $@ .venv/.installed
