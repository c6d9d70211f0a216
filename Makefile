PYTHON ?= python3
VENV ?= .venv
export LABEL_STUDIO_VENV ?= .venv-label-studio
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo bytecode test test-slow test-servers test-label-studio calls lint schema clean

demo: $(VENV)/.runs
	$(BIN)/crowdsim run demo

# The tests start hundreds of processes. Under PYTHONDONTWRITEBYTECODE each would compile the source.
bytecode: $(VENV)/.develops
	$(BIN)/python -m compileall -q crowdsim plugins

test: bytecode
	$(PYTEST) -m 'not server and not slow and not label_studio'

test-slow: bytecode
	$(PYTEST) -m slow

test-servers: $(VENV)/.develops
	$(BIN)/python -m pytest -m server

test-label-studio: $(VENV)/.develops $(LABEL_STUDIO_VENV)/.installed
	$(BIN)/python -m pytest -m label_studio

calls: $(VENV)/.runs
	$(BIN)/python benchmarks/calls.py

lint: $(VENV)/.develops
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/deptry crowdsim plugins

schema: $(VENV)/.runs
	$(BIN)/python -m crowdsim.simulator.scenario.json_schema > crowdsim/scenario.schema.json

clean:
	rm -rf $(VENV) $(LABEL_STUDIO_VENV) build dist .*_cache .hypothesis

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runs: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.develops: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	touch $@ $(VENV)/.runs

# The server pins libraries of its own, so it lives apart.
$(LABEL_STUDIO_VENV)/.installed:
	$(PYTHON) -m venv $(LABEL_STUDIO_VENV)
	$(LABEL_STUDIO_VENV)/bin/python -m pip install --quiet --disable-pip-version-check label-studio==1.23.2
	touch $@
