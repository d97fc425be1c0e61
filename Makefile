PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

.PHONY: demo plan kafka test test-all test-external tools lint docs bench lock
.NOTPARALLEL:

demo: $(READY)
	$(BIN)/python examples/demo.py

plan: $(READY)
	$(BIN)/cascade plan examples/pharma --out out/pharma

kafka:
	$(PYTHON) infra/kafka/broker.py $(ARGS)

# It needs nothing but Python.
test: $(READY)
	$(PYTEST) -m 'not external' $(ARGS)

test-all: tools test test-external

test-external: tools $(READY)
	$(PYTEST) -m external $(ARGS)

tools:
	@$(PYTHON) tests/tools.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/python docs/columns.py
	$(BIN)/python docs/formulation.py
	$(BIN)/python schemas/generate.py
	$(BIN)/python dashboards/generate.py

bench: $(READY)
	$(BIN)/python benchmarks/run.py $(ARGS)

lock: $(READY)
	$(BIN)/pip freeze --exclude-editable > constraints.txt

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q cli planning schemas services
	touch $@
