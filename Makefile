# Everything is installed inside this folder: uv into .tools, the dependencies into .venv.
PYTHON ?= python3
UV_VERSION := 0.13.15
UV := .tools/bin/uv
BIN := .venv/bin
READY := .venv/.ready
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal
BENCHMARKS ?= uncertainty fits long_scope cold_start night on_dask

.PHONY: demo check test lint wheel-check benchmarks validation constraints clean

demo: $(READY)
	@$(BIN)/calscope demo demo

# Before each commit: lint, and the tests that start no process and simulate nothing at length.
check: lint
	$(PYTEST) -m "not processes and not slow"

test: $(READY)
	$(PYTEST)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The demo from a built wheel, outside the checkout.
wheel-check: $(UV)
	@set -e; outside=$$(mktemp -d); trap 'rm -rf "$$outside"' EXIT; \
	$(UV) build --quiet --python "$(PYTHON)" --out-dir "$$outside"; \
	$(UV) venv --quiet --python "$(PYTHON)" "$$outside/venv"; \
	$(UV) pip install --quiet --python "$$outside/venv" --compile-bytecode \
		--constraint constraints.txt "$$outside"/*.whl; \
	cd "$$outside"; venv/bin/calscope demo demo; test -s demo/published/scope.pdf

# The peers go into an environment of their own.
benchmarks: $(UV)
	@$(UV) venv --quiet --allow-existing --python "$(PYTHON)" .venv-benchmarks
	@$(UV) pip install --quiet --python .venv-benchmarks --constraint constraints.txt \
		--editable ".[dask]" --group benchmarks
	@set -e; for name in $(BENCHMARKS); do echo "$$name"; \
		.venv-benchmarks/bin/python benchmarks/$$name.py; done

validation: $(READY)
	$(BIN)/calscope validate --undated --output docs/validation.md

# Pin the newest versions that pyproject.toml allows.
constraints: $(UV)
	$(UV) export --quiet --upgrade --no-hashes --no-emit-project --no-header --no-annotate \
		> constraints.txt

clean:
	rm -rf .venv .venv-benchmarks .tools

# Some systems ship Python without its venv module's pip; their own pip serves then.
$(UV):
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"calscope needs Python 3.11 or newer. Name one: make demo PYTHON=python3.12")'
	@echo "Installing uv into .tools"
	@if $(PYTHON) -m venv .tools >/dev/null 2>&1; \
	then .tools/bin/python -m pip install --quiet --disable-pip-version-check uv==$(UV_VERSION); \
	else rm -rf .tools; $(PYTHON) -m pip install --quiet --target .tools uv==$(UV_VERSION); fi

$(READY): pyproject.toml constraints.txt | $(UV)
	@echo "Installing the dependencies into .venv"
	@$(UV) venv --quiet --allow-existing --python "$(PYTHON)" .venv
	@$(UV) pip install --quiet --python .venv --compile-bytecode \
		--constraint constraints.txt --editable . --group dev
	@touch $@
