# Needs only Python 3.11 or later. Everything is installed in .venv, at pinned versions.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
NODE_PROJECTS := examples/node tests/deploy/keda

.PHONY: example install install-dev install-benchmarks test lint format stubs clean

example: install
	$(BIN)/entrepot solve examples/seasonal --out out/seasonal

install: .venv/installed-runtime
install-dev: .venv/installed-dev
install-benchmarks: .venv/installed-benchmarks

# Without npm, the tests that need Node skip and say why.
test: install-dev $(if $(shell command -v npm),$(NODE_PROJECTS:=/node_modules/.package-lock.json))
	$(BIN)/python -m pytest -n 2 $(ARGS)

lint: install-dev
	$(BIN)/buf lint
	scripts/check_stubs.sh
	$(BIN)/lint-imports
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	scripts/check_manifests.sh

format: install-dev
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

stubs: install-dev
	scripts/generate_stubs.sh

clean:
	rm -rf .venv .*_cache .hypothesis examples/node/gen $(NODE_PROJECTS:=/node_modules)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	"Entrepot needs Python 3.11 or later: name one, as in make PYTHON=python3.12.")'
	$(PYTHON) -m venv .venv

# The solver's kernels are compiled now, so that the first solve is as quick as any other.
.venv/installed-%: requirements/%.txt pyproject.toml | $(BIN)/pip
	$(PIP) --requirement $< --editable .
	$(BIN)/python -c 'import entrepot_solver; entrepot_solver.compile_kernels()'
	@touch $@ .venv/installed-runtime

%/node_modules/.package-lock.json: %/package-lock.json
	cd $* && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error
