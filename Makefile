PYTHON ?= python3
BIN := .venv/bin
COMPILE := $(BIN)/uv pip compile pyproject.toml --universal --python-version 3.11 --no-header --no-annotate --quiet

.PHONY: run demo test test-all soak soak-engine soak-crashes soak-files lint lock

run: .venv/runtime
	$(BIN)/leasewise serve $(ARGS)

demo: .venv/runtime
	$(BIN)/leasewise demo $(ARGS)

test: .venv/dev
	$(BIN)/pytest -n 2 -m 'not slow' $(ARGS)

test-all: .venv/dev
	$(BIN)/pytest -n 2 $(ARGS)

# Outside CI. A failure prints its seed, and `make -j2 soak` runs two parts at once.
SEED ?= 1
soak: soak-engine soak-crashes soak-files

soak-engine: .venv/dev
	$(BIN)/python -m tests.soak.engine --operations 1000000 --seed $(SEED)

soak-crashes: .venv/dev
	$(BIN)/python -m tests.soak.crashes --kills 1000 --seed $(SEED)

soak-files: .venv/dev
	$(BIN)/python -m tests.soak.files --files 100000 --seed $(SEED)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lock: .venv/dev
	$(COMPILE) --generate-hashes --output-file requirements/runtime.txt
	$(COMPILE) --group dev --constraint requirements/runtime.txt --output-file requirements/dev.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

# The client is installed as a copy named `leasewise`, so a change to it needs a new install.
.venv/runtime .venv/dev: .venv/%: requirements/%.txt pyproject.toml $(wildcard app/client/*.py app/answers/*.py) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --requirement $<
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@
