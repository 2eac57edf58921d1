PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint

run: $(VENV)/.compiled
	$(BIN)/ssvd app $(ARGS)

test: $(VENV)/.test $(VENV)/.compiled
	$(BIN)/python -m pytest -n 2 --dist worksteal $(ARGS)

lint: $(VENV)/.test node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint

node_modules: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	touch $@

$(VENV)/.run: pyproject.toml requirements.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile -e .
	touch $@

$(VENV)/.compiled: $(VENV)/.run
	@echo "Compiling the fast code, once..."
	$(BIN)/python -m ssvd.commands.warm_up
	touch $@

$(VENV)/.test: pyproject.toml requirements.txt
	test -d $(BIN) || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile -e ".[cluster,test,lint]"
	touch $@ $(VENV)/.run
