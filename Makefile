PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable
PYTEST := $(BIN)/pytest -n 3 --dist loadgroup

.PHONY: install run test test-all lint docs pictures bench bytecode

run: .venv/installed
	$(BIN)/bregsweep run paper
	$(BIN)/bregsweep report paper.zarr

# The quick tier. With CI=true, all the tests.
test: .venv/installed-test bytecode
	$(PYTEST) $(if $(filter true,$(CI)),,-m "not slow and not site")

test-all: .venv/installed-test bytecode
	$(PYTEST)

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" .ci/typecheck

# Every warning fails, such as one for a broken link or anchor.
docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/docs

pictures: .venv/installed-test
	PYTHONPATH=tests $(BIN)/python -m support.manual

bench: .venv/installed-bench bytecode
	$(BIN)/python -m benchmarks $(ONLY)

# For tests, lint and docs at once, and with all cores for the bytecode, where pip would use one.
install:
	$(PYTHON) -m venv .venv
	$(INSTALL) ".[test,lint,docs]" --no-compile
	-$(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib
	touch .venv/installed $(addprefix .venv/installed-,test lint docs)

# As an install would. Under PYTHONDONTWRITEBYTECODE every worker would parse the source again.
bytecode: .venv/installed
	$(BIN)/python -m compileall -q analysis cli clusters common solvers sweep

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

.venv/installed-%: .venv/installed
	$(INSTALL) ".[$*]"
	touch $@
