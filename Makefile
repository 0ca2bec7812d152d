PYTHON ?= python3
BIN = .venv/bin
SITE ?= data/demo/site.yml

.PHONY: report test lint lab outputs

report: .venv/installed
	$(BIN)/windlab run "$(SITE)" -o report

test: .venv/installed
	$(BIN)/pytest -n 2 --dist loadscope

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

outputs: .venv/installed
	$(BIN)/python tests/refresh_outputs.py

lab: .venv/installed
	$(BIN)/jupyter lab notebooks

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e ".[cluster,dev]"
	touch $@
