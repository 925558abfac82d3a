PYTHON ?= python3
BIN := .venv/bin
HOT := $(shell grep -rl --include='*.py' '^\# cython:' nova estimators; find nova estimators -name '*.pxd')
# What the processor's threaded loop is generated from.
HOT += $(wildcard nova/machine/threaded/*.py) nova/machine/threaded/loop.c.in
HOT += nova/asm/instructions.py nova/machine/timing.py
INSTALLING := Installing the libraries into .venv and compiling the emulator. It takes about a minute.

# Left to itself, pip would make bytecode on one core, of the libraries' own tests and of the tools
# of the build too. Python must then keep what it makes, or each process would compile them again.
export PIP_COMPILE := 0
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint bench tapes clean

demo: .venv/installed
	$(BIN)/nova demo

test: .venv/developer
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal

test-slow: .venv/developer
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal -m slow
	.ci/check-wheel

lint: .venv/developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed
	$(BIN)/pip install -q padasip statsmodels
	for script in tests/benchmarks/bench_*.py; do \
		$(BIN)/python -m tests.benchmarks.$$(basename $$script .py) || exit; done

tapes: .venv/installed
	$(BIN)/python -m nova.builtin

clean:
	rm -rf .venv build *.egg-info
	find nova estimators -name '*.so' -delete

$(BIN)/pip:
	@echo "Making a Python environment in .venv."
	$(PYTHON) -m venv .venv

# A compiled module hides its source, so a change to one installs again.
.venv/installed: pyproject.toml setup.py build_backend.py $(HOT) | $(BIN)/pip
	@echo "$(INSTALLING)"
	$(BIN)/pip install -q -e '.[plot]'
	-$(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib
	touch $@

.venv/developer: pyproject.toml setup.py build_backend.py $(HOT) | $(BIN)/pip
	@echo "$(INSTALLING)"
	$(BIN)/pip install -q -e '.[dev]'
	touch $@ .venv/installed
