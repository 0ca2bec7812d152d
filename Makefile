PYTHON ?= python3
BIN = .venv/bin
SITE ?= data/demo/site.yml
SCRIPTS = data page timeline scatter marking browser
# On Linux, this spares the tests asking the system anew for the memory of each large array.
KEEP_MEMORY = MALLOC_MMAP_THRESHOLD_=268435456 MALLOC_TRIM_THRESHOLD_=536870912

.PHONY: report test test-all test-lowest test-windows lint lab outputs docs

report: .venv/installed
	$(BIN)/windlab run "$(SITE)" -o report

# The tests start hundreds of processes, which need not each compile the package.
test: CHOSEN = -m "not slow"
test test-all: .venv/installed
	$(BIN)/python -m compileall -q windlab
	$(KEEP_MEMORY) $(BIN)/pytest -n 2 --dist loadscope $(CHOSEN)

# The tests again, with the lowest version of each dependency that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\(.*\)",$$/\1==\2/p' pyproject.toml > .venv-lowest/lowest.txt
	.venv-lowest/bin/pip install --quiet -c .venv-lowest/lowest.txt -e ".[arima,cluster,copernicus,dev,terrain,wakes]"
	.venv-lowest/bin/pytest -n 2 --dist loadscope $(TESTS)

# Windows' own Python and wheels, under Wine.
test-windows: .venv/installed
	.ci/test-windows

# The data browser's scripts share one scope, so they are checked as one file. That needs Node.js.
lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	mkdir -p build && cat $(SCRIPTS:%=windlab/widgets/_static/%.js) > build/browser.js
	npx --yes @biomejs/biome@2.3.11 lint --error-on-warnings build/browser.js windlab/widgets/_static/layout.js

# The manual, as build/manual/index.html. It runs the lessons, unless LESSONS=unrun, and a
# warning is an error.
docs: .venv/installed
	$(BIN)/sphinx-build -q -W --keep-going -j 2 -d build/doctrees docs build/manual

outputs: .venv/installed
	$(BIN)/python tests/refresh_outputs.py

lab: .venv/installed
	$(BIN)/jupyter lab notebooks

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e ".[arima,cluster,copernicus,dev,docs,terrain,wakes]"
	touch $@
