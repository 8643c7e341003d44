PYTHON ?= python3
BIN = .venv/bin
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint

demo: .venv/has-package
	$(BIN)/quartz-eqsat optimize examples/adder.qasm -o .venv/adder.qasm --timeout 5

test: .venv/has-tools
	$(BIN)/pytest -n auto

lint: .venv/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-tools: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@
