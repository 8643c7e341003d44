PYTHON ?= python3
BIN = .venv/bin
unexport PYTHONDONTWRITEBYTECODE

TESTS ?= tests

.PHONY: demo test lint round-trip test-lowest

demo: .venv/has-package
	$(BIN)/quartz-eqsat optimize examples/adder.qasm -o .venv/adder.qasm --timeout 5

test: .venv/has-tools
	$(BIN)/python -m quartz_eqsat.optimizer.loops
	$(BIN)/pytest -n auto

lint: .venv/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Export, optimize and load again with Qiskit, Cirq, pytket, PennyLane and the Braket SDK.
round-trip: .venv-toolkits/ready
	.venv-toolkits/bin/pytest tests/toolkits

# The tests, with the lowest version that pyproject.toml allows of each requirement.
test-lowest: .venv-lowest/ready
	.venv-lowest/bin/pytest $(TESTS)

.venv-toolkits/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --no-compile --editable '.[toolkits]'
	touch $@

.venv-lowest/ready: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python tests/lowest_versions.py > $(@D)/constraints.txt
	$(@D)/bin/python -m pip install --quiet --no-compile -c $(@D)/constraints.txt --editable '.[test]'
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-tools: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@
