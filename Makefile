PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-slow test-servers lint schema clean

demo: $(VENV)/.runs
	$(BIN)/crowdsim run demo

test: $(VENV)/.develops
	$(PYTEST) -m 'not server and not slow'

test-slow: $(VENV)/.develops
	$(PYTEST) -m slow

test-servers: $(VENV)/.develops
	$(BIN)/python -m pytest -m server

lint: $(VENV)/.develops
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/deptry crowdsim plugins

schema: $(VENV)/.runs
	$(BIN)/python -m crowdsim.kit.schema > crowdsim/scenario.schema.json

clean:
	rm -rf $(VENV) build dist .*_cache .hypothesis

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runs: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.develops: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	touch $@ $(VENV)/.runs
