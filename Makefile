PYTHON ?= python3
BIN = .venv/bin
SITE ?= data/demo/site.yml

.PHONY: report test lint lab

report: .venv/installed
	$(BIN)/windlab run "$(SITE)" -o report

test: .venv/installed
	$(BIN)/pytest -n 2 --dist loadscope

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lab: .venv/installed
	$(BIN)/jupyter lab notebooks

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e ".[cluster,dev]"
	touch $@
