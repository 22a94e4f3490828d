PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
C_FILES = $(shell git ls-files '*.c' '*.h' '*.cpp')
BUILD_INPUTS := pyproject.toml setup.py $(wildcard csrc/*.[ch] csrc/*/*.[ch] edgeecg/core/native/*.[ch])

# Without this, each of the tests' interpreters would compile pandas and SciPy again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long test-all lint format budgets benchmark results

demo: $(VENV)/.base
	$(BIN)/edgeecg demo

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --dist loadfile -m "not long"

test-long: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --dist worksteal -m long

test-all: test test-long

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)

format: $(VENV)/.dev
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(C_FILES)

budgets: $(VENV)/.dev
	$(BIN)/python -m tools.budgets

benchmark: $(VENV)/.peers
	$(BIN)/pytest -q tools/benchmarks

results: $(VENV)/.peers
	$(BIN)/python -m tools.results

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# Each stamp installs again, and so rebuilds the extension, when the C has changed.
$(VENV)/.base: $(BUILD_INPUTS) | $(BIN)/pip
	$(BIN)/pip install --no-compile -e .
	touch $@

$(VENV)/.dev: $(BUILD_INPUTS) | $(BIN)/pip
	$(BIN)/pip install --no-compile -e '.[test,lint]'
	touch $@ $(VENV)/.base

$(VENV)/.peers: $(VENV)/.dev
	$(BIN)/pip install --no-compile -e '.[test,peers]'
	touch $@
