PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint wheel bench designs soak fuzz

demo: $(VENV)/installed
	@$(BIN)/testbed run shuttle --out runs/demo --overwrite

test: $(VENV)/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Builds the wheel, and tries it in an environment of its own, away from the checkout.
wheel: $(VENV)/installed-dev
	rm -rf dist
	$(BIN)/python -m build --wheel --outdir dist
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	$(PYTHON) -m venv "$$scratch/env" && "$$scratch/env/bin/pip" install -q dist/*.whl && \
	cd "$$scratch" && env/bin/testbed run shuttle --processes 2 --out out

bench: $(VENV)/installed-dev
	$(BIN)/python -m tests.benchmarks

designs: $(VENV)/installed-dev
	$(BIN)/python -m tests.benchmarks.designs

soak: $(VENV)/installed-dev
	$(BIN)/python -m tests.benchmarks.soak

FUZZ_SECONDS ?= 300
fuzz: $(VENV)/installed-dev $(VENV)/installed-fuzz
	set -e; for target in expression topology scenario datagram agent_message; do \
		$(BIN)/python -m tests.fuzz $$target $(FUZZ_SECONDS); done

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Python 3.11 or later is needed; try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	@touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[$*]'
	@touch $@
