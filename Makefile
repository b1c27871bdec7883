PYTHON ?= python3
BIN := .venv/bin
COMPILE := $(BIN)/uv pip compile pyproject.toml --universal --python-version 3.11 --no-header --no-annotate --quiet

.PHONY: run demo test soak lint lock

run: .venv/runtime
	$(BIN)/leasewise serve $(ARGS)

demo: .venv/runtime
	$(BIN)/leasewise demo $(ARGS)

test: .venv/dev
	$(BIN)/pytest -n 2 $(ARGS)

# Outside CI. A failure prints its seed.
SEED ?= 1
soak: .venv/dev
	$(BIN)/python -m tests.soak.engine --operations 1000000 --seed $(SEED)
	$(BIN)/python -m tests.soak.crashes --kills 1000 --seed $(SEED)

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
