PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --constraint requirements.lock

# Modules are compiled when first used. Without keeping the result, every process would compile them again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-engine test-oldest lint browser bytecode docs bench lock

run: .venv/installed
	$(BIN)/crrlens serve $(ARGS)

test:
	@$(MAKE) --no-print-directory --jobs 2 lint browser bytecode
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder $(ARGS)

test-engine: .venv/installed-dev
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadgroup -m "not slow" tests/engine $(ARGS)

# The product's dependencies at the oldest versions that pyproject.toml allows. The test tools are the newest that fit.
test-oldest: browser
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/oldest
	$(BIN)/uv pip install --quiet --python build/oldest --resolution lowest-direct --editable ".[dask,login]"
	$(BIN)/uv pip freeze --quiet --python build/oldest --exclude-editable > build/oldest.lock
	$(BIN)/uv pip install --quiet --python build/oldest --constraint build/oldest.lock --editable ".[dev]"
	OMP_NUM_THREADS=1 build/oldest/bin/pytest --numprocesses 2 --dist loadgroup -m "not install" \
		-W ignore::DeprecationWarning $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

browser: .venv/installed-dev
	sh .ci/install-browser $(BIN)/python

# Compiles the modules that the tests import once, before several processes need them at the same time.
bytecode: .venv/installed-dev
	$(BIN)/pytest --collect-only --quiet > /dev/null

# Renews the pages that are made from the code, and builds the site into build/site.
docs: .venv/installed-dev
	$(BIN)/python -m crrlens.readers.manual
	$(BIN)/python -m crrlens.catalogue
	$(BIN)/python -m crrlens_app.cli.manual
	$(BIN)/zensical build --strict --clean

bench: browser
	$(BIN)/python -m benchmarks $(ARGS)

# Writes the newest versions that pyproject.toml allows.
lock: .venv/installed-dev
	$(BIN)/uv pip compile --quiet --python $(BIN)/python --extra dev --upgrade --no-annotate --no-header \
		--output-file requirements.lock pyproject.toml

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "CRR Lens needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.lock | $(BIN)/python
	@echo "Installing CRR Lens into .venv. This takes a minute or two."
	$(INSTALL) --editable .
	@touch $@

# uv is ten times as fast, but does not read pip's settings, such as a company's own package index.
.venv/installed-dev: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --constraint requirements.lock --editable ".[dev]" \
		|| $(INSTALL) --editable ".[dev]"
	@touch .venv/installed $@
