# Needs only Python 3.11 to 3.14. Everything is installed in .venv, at pinned versions.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
COMPILE := $(BIN)/python -m compileall -qq -j 0
NODE_PROJECTS := examples/node tests/deploy/keda

.PHONY: example install install-dev install-benchmarks test lint format stubs clean

example: install
	$(BIN)/entrepot solve examples/seasonal --out out/seasonal

# Modules and the solver's kernels are compiled now, so the first solve is as quick as any other.
install install-dev install-benchmarks:
	$(COMPILE) sdk services worker
	$(BIN)/python -c 'import entrepot_solver; entrepot_solver.compile_kernels()'
install: .venv/installed-runtime
install-dev: .venv/installed-dev
install-benchmarks: .venv/installed-benchmarks

# Without npm, the tests that need Node skip and say why.
test: install-dev $(if $(shell command -v npm),$(NODE_PROJECTS:=/node_modules/.package-lock.json))
	$(BIN)/python -m pytest -n 3 $(ARGS)

lint: .venv/installed-dev
	$(BIN)/buf lint
	scripts/check_stubs.sh
	$(BIN)/lint-imports
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	scripts/check_manifests.sh

format: .venv/installed-dev
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

stubs: .venv/installed-dev
	scripts/generate_stubs.sh

clean:
	rm -rf .venv .*_cache .hypothesis examples/node/gen $(NODE_PROJECTS:=/node_modules)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and \
	"Entrepot needs Python 3.11 to 3.14, as its libraries have no wheels for others." \
	" Name one, as in make PYTHON=python3.12.")'
	$(PYTHON) -m venv .venv

# pip would compile on one core, and the libraries' own tests too.
.venv/installed-%: requirements/%.txt pyproject.toml | $(BIN)/pip
	$(PIP) --no-compile --requirement $< --editable .
	-$(COMPILE) -x /tests/ .venv/lib
	@touch $@ .venv/installed-runtime

%/node_modules/.package-lock.json: %/package-lock.json
	cd $* && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error
