PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
KERNELS := $(shell find qpb_m2 -name "*.pyx" -o -name "*.pxd" -o -name "*.hpp")

.PHONY: setup demo test lint wheel-check sanitize bench clean

setup: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml setup.py $(KERNELS)
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: setup
	$(BIN)/python examples/disguised_assignment.py

test: setup
	$(BIN)/python -m pytest

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel-check: setup
	PYTHON=$(BIN)/python .ci/wheel-check

sanitize: setup
	PYTHON=$(BIN)/python .ci/sanitize

bench: setup
	$(BIN)/python -m pip install --quiet pytoulbar2 ortools pylmcf
	$(BIN)/python -m benchmarks $(PARTS)

clean:
	rm -rf $(VENV) build dist *.egg-info
	find qpb_m2 -name "*.so" -delete
