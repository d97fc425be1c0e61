PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: demo plan kafka test lint docs bench lock

demo: $(READY)
	$(BIN)/python examples/demo.py

plan: $(READY)
	$(BIN)/cascade plan examples/pharma --out out/pharma

kafka:
	$(PYTHON) infra/kafka/broker.py $(ARGS)

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/python docs/columns.py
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
